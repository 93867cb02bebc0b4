/** max(0, 1 − t s): the pinball loss with q = 1 for t = 1, and q = 0 for t = −1. */
import { marginRange, type Loss } from './loss.js';
import { pinballDual, roundedPinball } from './pinball.js';

export const hinge: Loss = {
  labels: 'classes',
  scalar: roundedPinball((t) => Number(t > 0)),
  curvature: () => 1 / 2,
  hasCurvature: true,
  isKinked: true,
  starts: () => [0],
  dual: pinballDual(marginRange),
  liblinearType: () => 'L2R_L1LOSS_SVC_DUAL',
};
