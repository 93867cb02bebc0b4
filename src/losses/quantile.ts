/** max(q r, (q − 1) r) for r = y − s */
import type { Loss } from './loss.js';
import { pinballDual, roundedPinball } from './pinball.js';

export const quantile = {
  labels: 'numbers',
  scalar: roundedPinball((_, shape) => shape.parameter),
  parameter: {
    name: 'quantile' as const,
    about: 'the share of the labels that lie below the prediction',
    range: [0, 1],
    usual: 0.5,
  },
  curvature: ({ spread }) => 1 / 2 / spread,
  hasCurvature: true,
  isKinked: true,
  isOfResidual: true,
  resistsOutliers: true,
  unit: ({ spread }) => 1 / spread,
  starts: ({ centre }) => [centre],
  dual: pinballDual(({ weights }, { parameter: q }) => [weights.times(-q), weights.times(1 - q)]),
  metric: 'pinballLoss',
  liblinearType: () => 'L2R_L1LOSS_SVR_DUAL',
} satisfies Loss;
