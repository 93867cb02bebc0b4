import { seeded } from '../../support/data.js';

/** Around the widths of a register, the lanes of a sum, and a tile. */
export const LENGTHS = [0, 1, 3, 7, 8, 9, 31, 32, 33, 511, 512, 513, 1061];
export const STRIDES = [1, 2, 9];
export const REALS = [Float64Array, Float32Array];

export const random = seeded(1);
export const times = (length, make) => Array.from({ length }, (_, i) => make(i));
export const reals = (length, type = Float64Array) => type.from(times(length, () => 4 * random() - 2));
export const blank = (length, type = Float64Array) => new type(length).fill(NaN);
export const rowWeights = (length) => reals(length).map((x) => Math.max(0, x + 1));
export const subset = (from, to, share) => times(to - from, (i) => from + i).filter(() => random() < share);
export const sum = (length, term) => times(length, term).reduce((a, b) => a + b, 0);
export const stacked = (rows, stride, make) =>
  times(rows * stride, (i) => make(Math.floor(i / stride), i % stride));
export const product = (...lists) =>
  lists.reduce((heads, list) => heads.flatMap((head) => list.map((item) => [...head, item])), [[]]);
