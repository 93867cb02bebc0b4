/** How a matrix is stored changes no bit of a product with it. */
import { isDeepStrictEqual } from 'node:util';
import t from 'tap';
import { blank, product, reals, REALS } from './cases/arrays.js';
import { BLOCKED_SHAPES, BLOCKED_STRIDES, fullMatrix, inPieces, MATRICES } from './cases/matrices.js';
import { SETS } from './sets.js';

/** The names of the cases in which either product changes when `restored` rewrites the matrix. */
function changedBy(kernels, restored, cases) {
  const differs = ([{ rows, width, matrix }, stride]) =>
    [
      ['multiply', width, rows],
      ['multiplyTransposed', rows, width],
    ].some(([kernel, from, to]) => {
      const [given, a, b] = [reals(from * stride), blank(to * stride), blank(to * stride)];
      kernels[kernel](...matrix, given, stride, a);
      kernels[kernel](...restored(matrix), given, stride, b);
      return !isDeepStrictEqual(a, b);
    });
  return cases.filter(differs).map(([{ name }, stride]) => `${name}, stride ${stride}`);
}

function withColumns([starts, , values, width]) {
  return [starts, Uint16Array.from(values, (_, k) => 1 + (k % (width - 1))), values, width];
}

const full = product(BLOCKED_SHAPES, REALS).map(([shape, type]) => fullMatrix(...shape, type));
const uncut = [...full, ...MATRICES.filter(({ matrix: [, , values] }) => ArrayBuffer.isView(values))];
const STRIDES = [1, 2, ...BLOCKED_STRIDES];

for (const [name, kernels] of SETS) {
  t.same(changedBy(kernels, withColumns, product(full, STRIDES)), [], `${name}: dense equals sparse`);
  t.same(changedBy(kernels, inPieces, product(uncut, STRIDES)), [], `${name}: pieces equal the whole`);
}

t.test('a matrix of mostly empty rows gives the bits that its rows give a few at a time', async (t) => {
  const [rows, width, few] = [1500, 9, 100];
  // Some stretches have a row of four entries, and one has more entries than rows.
  const lengthOf = (row) => (row === 300 ? 5 : row >= 512 && row < 768 ? 2 : row % 5 === 0 ? row % 4 : 0);
  const starts = new Uint32Array(rows + 1);
  for (let row = 0; row < rows; row++) starts[row + 1] = starts[row] + lengthOf(row);
  const columns = new Uint32Array(starts[rows]).map((_, k) => 1 + (k % (width - 1)));
  const values = new Float32Array(starts[rows]).map((_, k) => Math.sin(k + 1));
  const pieces = [values.subarray(0, starts[1100]), values.subarray(starts[1100])];
  const weights = new Float64Array(width).map((_, j) => Math.cos(j));
  const factors = new Float64Array(rows).map((_, row) => (row % 7 === 0 ? 0 : Math.cos(row)));
  for (const [name, kernels] of SETS) {
    const [scores, wanted, sums] = [rows, rows, width].map((length) => new Float64Array(length));
    kernels.multiply(starts, columns, pieces, width, weights, 1, scores);
    kernels.multiplyTransposed(starts, columns, pieces, width, factors, 1, sums);
    for (let row = 0; row < rows; row += few) {
      const own = starts.slice(row, row + few + 1).map((start) => start - starts[row]);
      const entries = [columns, values].map((all) => all.subarray(starts[row], starts[row + few]));
      kernels.multiply(own, ...entries, width, weights, 1, wanted.subarray(row, row + few));
    }
    t.strictSame(scores, wanted, name);

    // A stack of two goes through the rows one by one.
    const [pairs, stacked] = [
      new Float64Array(2 * rows).map((_, i) => factors[i >> 1]),
      new Float64Array(2 * width),
    ];
    kernels.multiplyTransposed(starts, columns, pieces, width, pairs, 2, stacked);
    t.strictSame(
      sums,
      stacked.filter((_, i) => i % 2 === 0),
      `${name}, transposed`,
    );
  }
});
