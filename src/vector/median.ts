import { DIGIT_BITS, valueOfKey, type Histogram } from '../../actors/block/histogram.js';
import { FOLDS } from '../runtime/tree.js';
import type { DistVec } from './dist-vec.js';
import { blocksOf } from './layout.js';

/**
 * The least value that has half the weight at or below it, among several f64 vectors; undefined if there is no weight.
 * `roughly` takes one round trip in place of six, and gives the power of two below it.
 */
export async function weightedMedian(
  parts: [values: DistVec, weights: DistVec][],
  roughly = false,
): Promise<number | undefined> {
  const named = parts.map(([values, weights]) => ({ values: values.toValue(), weights: weights.toValue() }));
  const digits: number[] = [];
  let left: number | undefined;
  while (digits.length < (roughly ? 1 : DIGIT_BITS.length)) {
    const each = await Promise.all(
      parts.map(([{ job, layout }], i) =>
        job.fold<Histogram>(blocksOf(layout), { type: 'histogram', ...named[i], digits }),
      ),
    );
    const bins = each.reduce(FOLDS.sum);
    const last = bins.findLastIndex((weight) => weight > 0);
    if (last < 0) return undefined;
    left ??= bins.reduce((sum, weight) => sum + weight) / 2;
    let digit = 0;
    while (digit < last && bins[digit] < left) left -= bins[digit++];
    digits.push(digit);
  }
  return valueOfKey(digits);
}
