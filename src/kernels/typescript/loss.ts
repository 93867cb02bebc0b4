import type { Kernels } from '../kernels.js';
import { SCALAR_LOSSES, SCALAR_LOSS_NAMES, type ScalarLoss } from '../losses.js';

export type LossArguments = Parameters<Kernels['loss']> extends [number, ...infer Rest] ? Rest : never;

export function sumLoss(chosen: ScalarLoss, ...args: LossArguments): void {
  const [targets, weights, scores, direction, step, totals, slopes, curvatures] = args;
  for (const out of [totals, slopes, curvatures]) out?.fill(0);
  for (let i = 0; i < targets.length; i++) {
    if (weights[i] === 0) continue;
    const along = direction ? direction[i] : 0;
    const score = scores[i] + step * along;
    const slope = weights[i] * chosen.slope(targets[i], score);
    totals[0] += weights[i] * chosen.value(targets[i], score);
    totals[1] += slope * along;
    if (slopes) slopes[i] = slope;
    if (curvatures) curvatures[i] = weights[i] * chosen.curvature(targets[i], score);
  }
}

export const loss: Kernels['loss'] = (kind, ...args) =>
  sumLoss(SCALAR_LOSSES[SCALAR_LOSS_NAMES[kind]], ...args);
