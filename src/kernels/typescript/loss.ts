import type { Kernels } from '../kernels.js';
import { SCALAR_LOSSES, SCALAR_LOSS_NAMES, type ScalarLoss } from '../losses.js';

export const loss: Kernels['loss'] = (
  kind,
  targets,
  weights,
  scores,
  direction,
  step,
  totals,
  slopes,
  curvatures,
) => {
  const chosen: ScalarLoss = SCALAR_LOSSES[SCALAR_LOSS_NAMES[kind]];
  totals.fill(0);
  for (let i = 0; i < targets.length; i++) {
    const along = direction ? direction[i] : 0;
    const score = weights[i] === 0 ? 0 : scores[i] + step * along;
    const slope = weights[i] * chosen.slope(targets[i], score);
    totals[0] += weights[i] * chosen.value(targets[i], score);
    totals[1] += slope * along;
    if (slopes) slopes[i] = slope;
    if (curvatures) curvatures[i] = weights[i] * chosen.curvature(targets[i], score);
  }
};
