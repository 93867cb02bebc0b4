import type { Reals } from './kernels.js';

/**
 * A model's scores for one row, whose entries are [from, to) of `positions` and `values`. Position 0 is the
 * intercept's. Null values are all 1.
 */
export function scoresOfRow(
  { stride, factors }: { stride: number; factors: number },
  weights: Reals,
  positions: ArrayLike<number>,
  values: ArrayLike<number> | null,
  from: number,
  to: number,
): number[] {
  const scores: number[] = [];
  for (let k = 0; k < stride; k++) scores.push(weights[k]);
  let ownSquares = 0;
  for (let at = from; at < to; at++) {
    const [value, first] = [values ? values[at] : 1, positions[at] * stride];
    for (let k = 0; k < stride; k++) scores[k] += value * weights[first + k];
    for (let k = 1; k <= factors; k++) ownSquares += (value * weights[first + k]) ** 2;
  }
  if (factors === 0) return scores;
  const [linear, ...sums] = scores;
  return [linear + sums.reduce((total, sum) => total + sum * sum, -ownSquares) / 2];
}
