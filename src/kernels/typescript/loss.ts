import type { Kernels, LossArguments } from '../kernels.js';
import { SCALAR_LOSSES, SCALAR_LOSS_NAMES, type LossShape, type ScalarLoss } from '../losses.js';

export function sumLoss(chosen: ScalarLoss, shape: LossShape, ...args: LossArguments): void {
  const [targets, weights, scores, direction, step, totals, slopes, curvatures] = args;
  const stride = targets.length / weights.length;
  for (const out of [totals, slopes, curvatures]) out?.fill(0);
  for (let i = 0; i < targets.length; i++) {
    const weight = weights[Math.floor(i / stride)];
    if (weight === 0) continue;
    const along = direction ? direction[i] : 0;
    const score = scores[i] + step * along;
    const slope = weight * chosen.slope(targets[i], score, shape);
    totals[0] += weight * chosen.value(targets[i], score, shape);
    totals[1] += slope * along;
    if (slopes) slopes[i] = slope;
    if (curvatures) curvatures[i] = weight * chosen.curvature(targets[i], score, shape);
  }
}

export const loss: Kernels['loss'] = ([kind, quantile, smoothing], ...args) =>
  sumLoss(SCALAR_LOSSES[SCALAR_LOSS_NAMES[kind]], { quantile, smoothing }, ...args);

export const softmax: Kernels['softmax'] = (
  targets,
  weights,
  scores,
  direction,
  step,
  totals,
  slopes,
  curvatures,
) => {
  const classes = targets.length / weights.length;
  for (const out of [totals, slopes, curvatures]) out?.fill(0);
  weights.forEach((weight, row) => {
    if (weight === 0) return;
    const first = row * classes;
    const s = scores
      .slice(first, first + classes)
      .map((score, k) => score + step * (direction?.[first + k] ?? 0));
    const largest = s.reduce((a, b) => Math.max(a, b));
    const logSum = Math.log(s.reduce((sum, score) => sum + Math.exp(score - largest), 0));
    const mass = targets.subarray(first, first + classes).reduce((sum, t) => sum + t, 0);
    s.forEach((score, k) => {
      const [t, logP] = [targets[first + k], score - largest - logSum];
      const expected = weight * mass * Math.exp(logP);
      if (t !== 0) totals[0] -= weight * t * logP;
      totals[1] += (expected - weight * t) * (direction?.[first + k] ?? 0);
      if (slopes) slopes[first + k] = expected - weight * t;
      if (curvatures) curvatures[first + k] = expected;
    });
  });
};
