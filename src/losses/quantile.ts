/** max(q r, (q − 1) r) for r = y − s */
import type { Loss } from './loss.js';
import { pinballDual, roundedPinball } from './pinball.js';

export const quantile: Loss = {
  labels: 'numbers',
  scalar: roundedPinball((_, shape) => shape.quantile),
  parameters: ['quantile'],
  curvature: ({ spread }) => 1 / 2 / spread,
  hasCurvature: true,
  isKinked: true,
  isOfResidual: true,
  resistsOutliers: true,
  starts: ({ centre }) => [centre],
  dual: pinballDual(({ weights }, { quantile: q }) => [weights.times(-q), weights.times(1 - q)]),
  metric: 'pinballLoss',
  liblinearType: () => 'L2R_L1LOSS_SVR_DUAL',
};
