import { STRIDES, REALS, times, reals, blank, rowWeights, subset, sum, stacked, product } from './arrays.js';

/** A matrix with the stored columns of each row, as arguments and in its dense form [1 X]. */
export function matrixOf(stored, width, columnType, type) {
  const rows = stored.length;
  const starts = Uint32Array.from(times(rows + 1, (row) => sum(row, (i) => stored[i].length)));
  const values = type && reals(starts[rows], type);
  const dense = stored.map((own, row) =>
    times(width, (j) => (own.includes(j) ? (values?.[starts[row] + own.indexOf(j)] ?? 1) : Number(j === 0))),
  );
  const name = `${rows} × ${width}, ${columnType?.name ?? 'dense'} and ${type?.name ?? 'ones'}`;
  return {
    name,
    rows,
    width,
    dense,
    matrix: [starts, columnType && columnType.from(stored.flat()), values, width],
  };
}

export const fullMatrix = (rows, width, type) =>
  matrixOf(
    times(rows, () => subset(1, width, 1)),
    width,
    null,
    type,
  );

/** The same matrix with its values cut before some rows. One piece is empty. */
export function inPieces([starts, columns, values, width]) {
  const rows = starts.length - 1;
  const cuts = [0, rows >> 2, rows >> 2, (2 * rows) / 3, rows].map((row) => starts[Math.floor(row)]);
  return [starts, columns, cuts.slice(1).map((end, i) => values.slice(cuts[i], end)), width];
}

/** The dense kernels work on 4 rows, 16 places and a depth of 128 at a time. Transposing swaps rows and depth. */
export const BLOCKED_SHAPES = [
  [4, 129],
  [7, 131],
  [133, 6],
];
export const BLOCKED_STRIDES = [16, 35];
const SHAPES = [
  [0, 1],
  [3, 1],
  [33, 14],
  [5, 70],
];
const TYPES = [...REALS, null];

const sparse = product(SHAPES, [Uint16Array, Uint32Array], TYPES).map(([[rows, width], ...types]) =>
  matrixOf(
    times(rows, (row) => subset(1, width, (row % 5) / 4)),
    width,
    ...types,
  ),
);
const full = (shapes) => product(shapes, TYPES).map(([shape, type]) => fullMatrix(...shape, type));
const whole = [...full(SHAPES), ...sparse];
const pieced = whole
  .filter(({ matrix: [, , values] }) => values)
  .map((each) => ({ ...each, name: `${each.name} in pieces`, matrix: inPieces(each.matrix) }));

/** Every storage layout. */
export const MATRICES = [...pieced, ...whole];
const PRODUCTS = [...product(full(BLOCKED_SHAPES), BLOCKED_STRIDES), ...product(MATRICES, STRIDES)];

export const GENERATORS = {
  *multiply() {
    for (const [{ name, rows, width, dense, matrix }, stride] of PRODUCTS) {
      const w = reals(width * stride);
      yield {
        name: `${name}, stride ${stride}`,
        args: [...matrix, w, stride, blank(rows * stride)],
        truth: { 6: stacked(rows, stride, (i, k) => sum(width, (j) => dense[i][j] * w[j * stride + k])) },
      };
    }
  },

  *multiplySome() {
    for (const { name, args, truth } of GENERATORS.multiply()) {
      const [weights, stride] = args.slice(4);
      const mask = rowWeights(args[0].length - 1);
      const masked = truth[6].map((score, i) => (mask[Math.floor(i / stride)] ? score : weights[i % stride]));
      yield { name, args: [...args, mask], truth: { 6: masked } };
    }
  },

  *multiplyTransposed() {
    for (const [{ name, rows, width, dense, matrix }, stride] of PRODUCTS) {
      const r = rowWeights(rows * stride).map((x, i) => (i % 2 ? -x : x));
      yield {
        name: `${name}, stride ${stride}`,
        args: [...matrix, r, stride, blank(width * stride)],
        truth: { 6: stacked(width, stride, (j, k) => sum(rows, (i) => dense[i][j] * r[i * stride + k])) },
      };
    }
  },

  *spread() {
    for (const { name, rows, width, dense, matrix } of MATRICES) {
      const [weights, means] = [rowWeights(rows), reals(width).fill(1, 0, 1)];
      const moment = (j, power) =>
        sum(rows, (i) => dense[i][j] && weights[i] * (dense[i][j] - means[j]) ** power);
      yield {
        name,
        args: [...matrix, weights, means, blank(2 * width)],
        truth: { 6: stacked(width, 2, (j, k) => moment(j, k === 0 ? 2 : 0)) },
      };
    }
  },
};
