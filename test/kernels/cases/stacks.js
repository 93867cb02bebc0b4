import { LENGTHS, STRIDES, times, reals, blank, sum, stacked, product } from './arrays.js';

export const GENERATORS = {
  *rowDots() {
    const spans = [
      [1, 0, 1],
      [2, 1, 1],
      [9, 0, 1],
      [9, 1, 9],
      [35, 2, 29],
    ];
    for (const [rows, [stride, from, to], paired] of product([0, 1, 33], spans, [false, true])) {
      const [a, b] = [reals(rows * stride), paired ? reals(rows * stride) : null];
      const term = (i) => a[i] * (b?.[i] ?? 1);
      yield {
        name: `${paired ? 'dots' : 'sums'} of ${rows} × ${stride}, from ${from} to ${to}`,
        args: [a, b, stride, from, to, blank(rows)],
        truth: { 5: times(rows, (row) => sum(to - from, (k) => term(row * stride + from + k))) },
      };
    }
  },

  *factorSlopes() {
    for (const [rows, stride] of product(LENGTHS, STRIDES)) {
      const [sums, slopes] = [reals(rows * stride), reals(rows)];
      yield {
        name: `${rows} × ${stride}`,
        args: [sums, slopes, stride, blank(rows * stride)],
        truth: { 3: stacked(rows, stride, (i, k) => slopes[i] * (k === 0 ? 1 : sums[i * stride + k])) },
      };
    }
  },
};
