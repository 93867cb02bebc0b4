import {
  LENGTHS,
  STRIDES,
  REALS,
  random,
  times,
  reals,
  blank,
  subset,
  sum,
  stacked,
  product,
} from './arrays.js';

export const GENERATORS = {
  *gather() {
    for (const [rows, stride] of product(LENGTHS, STRIDES)) {
      const [source, positions] = [reals(40 * stride), Uint32Array.from(times(rows, () => 40 * random()))];
      yield {
        name: `${rows} × ${stride}`,
        args: [source, positions, stride, blank(rows * stride)],
        truth: { 3: [...positions].flatMap((at) => [...source.subarray(at * stride, (at + 1) * stride)]) },
      };
    }
  },

  *scatterAdd() {
    for (const [rows, stride] of product(LENGTHS, STRIDES)) {
      const [source, out] = [reals(rows * stride), reals(5 * stride)];
      const positions = Uint32Array.from(times(rows, () => 5 * random()));
      const added = (j, k) => sum(rows, (i) => (positions[i] === j ? source[i * stride + k] : 0));
      yield {
        name: `${rows} × ${stride}`,
        args: [source, positions, stride, out],
        truth: { 3: stacked(5, stride, (j, k) => out[j * stride + k] + added(j, k)) },
      };
    }
  },

  *lift() {
    for (const [rows, stride, type] of product(LENGTHS, STRIDES, REALS)) {
      const [z, factors, shifts] = [reals(rows * stride, type), reals(rows), reals(rows)];
      const w = (j, k) => factors[j] * z[j * stride + k];
      yield {
        name: `${rows} × ${stride} ${type.name}`,
        args: [z, factors, shifts, stride, blank((rows + 1) * stride)],
        truth: {
          4: [...times(stride, (k) => sum(rows, (j) => shifts[j] * w(j, k))), ...stacked(rows, stride, w)],
        },
      };
    }
  },

  *lower() {
    for (const [rows, stride, share] of product(LENGTHS, STRIDES, [0, 0.3, 1])) {
      const positions = Uint32Array.of(0, ...subset(1, rows + 1, share));
      const [sums, factors, shifts] = [reals(positions.length * stride), reals(rows), reals(rows)];
      const lifted = (j, k) => sums[positions.indexOf(j) * stride + k] ?? 0;
      yield {
        name: `${positions.length} of ${rows} × ${stride}`,
        args: [sums, positions, factors, shifts, stride, blank(rows * stride)],
        truth: { 5: stacked(rows, stride, (j, k) => factors[j] * (lifted(j + 1, k) + shifts[j] * sums[k])) },
      };
    }
  },
};
