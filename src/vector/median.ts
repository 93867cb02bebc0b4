import { DIGIT_BITS, valueOfKey, type Histogram } from '../../actors/block/histogram.js';
import { FOLDS } from '../runtime/tree.js';
import type { DistVec } from './dist-vec.js';
import { blocksOf } from './layout.js';

type Parts = [values: DistVec, weights: DistVec][];

/** `roughly` gives the power of two below it. */
export const weightedMedian = (parts: Parts, roughly = false) =>
  weightedQuantile(parts, (total) => total / 2, roughly ? 1 : DIGIT_BITS.length);

/**
 * The least value that has so much of the total weight at or below it, among several f64 vectors; undefined if there is
 * no weight. Each round trip finds more of its bits, and the rest are 0.
 */
export async function weightedQuantile(
  parts: Parts,
  weightBelow: (total: number) => number,
  roundTrips: number,
): Promise<number | undefined> {
  const named = parts.map(([values, weights]) => ({ values: values.toValue(), weights: weights.toValue() }));
  const digits: number[] = [];
  let left: number | undefined;
  while (digits.length < roundTrips) {
    const each = await Promise.all(
      parts.map(([{ job, layout }], i) =>
        job.fold<Histogram>(blocksOf(layout), { type: 'histogram', ...named[i], digits }),
      ),
    );
    const bins = each.reduce(FOLDS.sum);
    const last = bins.findLastIndex((weight) => weight > 0);
    if (last < 0) return undefined;
    left ??= weightBelow(bins.reduce((sum, weight) => sum + weight));
    let digit = 0;
    while (digit < last && bins[digit] < left) left -= bins[digit++];
    digits.push(digit);
  }
  return valueOfKey(digits);
}
