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
