import { LOSSES } from '../../losses/index.js';
import type { LossShape, ScalarLoss } from '../../losses/loss.js';
import type { Kernels, LossArguments } from '../kernels.js';
import { SCALAR_LOSS_NAMES } from '../losses.js';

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
    if (totals) {
      totals[0] += weight * chosen.value(targets[i], score, shape);
      totals[1] += slope * along;
    }
    if (slopes) slopes[i] = slope;
    if (curvatures) curvatures[i] = weight * chosen.curvature(targets[i], score, shape);
  }
}

export const loss: Kernels['loss'] = ([kind, parameter, smoothing, scale], ...args) =>
  sumLoss(LOSSES[SCALAR_LOSS_NAMES[kind]].scalar as ScalarLoss, { parameter, smoothing, scale }, ...args);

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
    // The top class's terms come from the others', which keeps them exact when it is nearly certain.
    const top = s.indexOf(largest);
    const logSum = Math.log1p(
      s.reduce((sum, score, k) => sum + (k === top ? 0 : Math.exp(score - largest)), 0),
    );
    const t = targets.subarray(first, first + classes);
    const mass = t.reduce((sum, each) => sum + each, 0);
    const expected = s.map((score) => weight * mass * Math.exp(score - largest - logSum));
    const own = expected.map((each, k) => (k === top ? 0 : each - weight * t[k]));
    own[top] = own.reduce((sum, slope) => sum - slope, 0);
    s.forEach((score, k) => {
      if (!totals) return;
      if (t[k] !== 0) totals[0] -= weight * t[k] * (score - largest - logSum);
      totals[1] += own[k] * (direction?.[first + k] ?? 0);
    });
    slopes?.set(own, first);
    curvatures?.set(expected, first);
  });
};
