/** Passes over typed columns. A row's code is 0 where it has a number, and its number is 0 where it has a code. */
import type { Columns, Reals } from '../kernels.js';

type Numbers = Uint8Array | Float32Array | Float64Array;
type Codes = Uint8Array | Uint16Array | Uint32Array;

/** A sum has no more parts than this: two for each exponent. */
export const MOST_PARTS = 4096;

/** Adds to a sum that has no rounding, as parts that do not overlap (Shewchuk, 1997). */
export function addExactly(parts: number[], value: number): void {
  let kept = 0;
  for (let k = 0; k < parts.length; k++) {
    const part = parts[k];
    const sum = value + part;
    const taken = sum - value;
    const error = value - (sum - taken) + (part - taken);
    if (error) parts[kept++] = error;
    value = sum;
  }
  parts[kept++] = value;
  // Zeros do no harm, and cost less than a change of length.
  while (kept < parts.length) parts[kept++] = 0;
}

export const columnKernels = {
  /** The bytes for each element of the narrowest array that holds the numbers exactly. */
  narrowest(numbers: Float64Array, bytes: Uint32Array): void {
    const areBytes = numbers.every((value) => Object.is(value & 255, value));
    bytes[0] = areBytes ? 1 : numbers.every((value) => Math.fround(value) === value) ? 4 : 8;
  },

  /**
   * Of the rows that have a number. `totals` are their count, the least, the most, 1 if any is a fraction, and how much
   * is filled of `distinct`, which takes different numbers while it has room, and of `parts`, which add up to the sum.
   */
  tally(
    numbers: Numbers,
    codes: Codes | null,
    totals: Float64Array,
    distinct: Float64Array,
    parts: Float64Array,
  ): void {
    const [seen, sum] = [new Set<number>(), [] as number[]];
    let [count, least, most, fractions] = [0, Infinity, -Infinity, 0];
    numbers.forEach((value, row) => {
      if (codes?.[row]) return;
      count++;
      addExactly(sum, value);
      least = Math.min(least, value);
      most = Math.max(most, value);
      if (!Number.isInteger(value)) fractions = 1;
      if (seen.size < distinct.length) seen.add(value);
    });
    distinct.set([...seen]);
    parts.set(sum);
    totals.set([count, least, most, fractions, seen.size, sum.length]);
  },

  countCodes(codes: Codes, counts: Uint32Array): void {
    for (const code of codes) counts[code]++;
  },

  /** Adds to each row's count of entries: one for a number that is not 0, and those in the list of its code. */
  countEntries(numbers: Numbers | null, codes: Codes | null, lists: Uint32Array, counts: Uint32Array): void {
    numbers?.forEach((value, row) => (counts[row] += Number(value !== 0)));
    codes?.forEach((code, row) => (counts[row] += lists[code + 1] - lists[code]));
  },

  /** Writes those entries where `next` says for each row, and moves it on. A number has the index `index`. */
  placeEntries(
    numbers: Numbers | null,
    codes: Codes | null,
    lists: Uint32Array,
    indices: Uint32Array,
    amounts: Float64Array,
    index: number,
    next: Uint32Array,
    columns: Columns,
    values: Reals | null,
  ): void {
    const put = (row: number, column: number, value: number) => {
      if (values) values[next[row]] = value;
      columns[next[row]++] = column;
    };
    numbers?.forEach((value, row) => value !== 0 && put(row, index, value));
    codes?.forEach((code, row) => {
      for (let k = lists[code]; k < lists[code + 1]; k++) put(row, indices[k], amounts[k]);
    });
  },
};
export type ColumnKernels = typeof columnKernels;
