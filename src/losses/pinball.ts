/** max(q r, (q − 1) r) for r = y − s, which the hinge and the quantile loss both are. */
import type { LossDual, LossShape, ScalarLoss } from './loss.js';

/** The largest u r − smoothing · u² / 2 over u in [q − 1, q]. With no smoothing that is the loss itself. */
export function roundedPinball(quantileFor: (y: number, shape: LossShape) => number): ScalarLoss {
  const dual = (y: number, s: number, shape: LossShape) => {
    const q = quantileFor(y, shape);
    return y === s ? 0 : Math.min(q, Math.max(q - 1, (y - s) / shape.smoothing));
  };
  return {
    value: (y, s, shape) => dual(y, s, shape) * (y - s - (shape.smoothing * dual(y, s, shape)) / 2),
    slope: (y, s, shape) => -dual(y, s, shape),
    curvature(y, s, shape) {
      const [q, u] = [quantileFor(y, shape), dual(y, s, shape)];
      return shape.smoothing > 0 && u > q - 1 && u < q ? 1 / shape.smoothing : 0;
    },
  };
}

/** Of the loss without rounding. A row whose slope is the true one adds exactly 0, however wild its label. */
export const pinballDual = (range: LossDual['range']): LossDual => ({
  range,
  gap(slopes, rows, shape) {
    const [least, most] = range(rows, shape);
    const { targets, scores } = rows;
    return targets.minus(scores).times(slopes.minus(scores.lessThan(targets).select(least, most)));
  },
});
