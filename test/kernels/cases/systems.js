import { blank, reals, rowWeights, subset, sum, times } from './arrays.js';
import { fullMatrix, MATRICES, matrixOf } from './matrices.js';

const packed = (order, at) => times(order, (i) => times(i + 1, (j) => at(i, j))).flat();

/** Several strips of common columns, rare ones among them, and more rows and rare entries than are held at once. */
const MIXED = [
  fullMatrix(131, 36, Float32Array),
  ...[20, 34].map((common) =>
    matrixOf(
      times(300, () => [...subset(1, 60, 0.1), ...subset(60, 60 + common, 0.7), ...subset(100, 140, 0.1)]),
      140,
      Uint16Array,
      Float64Array,
    ),
  ),
];

/** A lower triangle that is far from singular. */
function factorOf(order) {
  const rows = times(order, (i) => reals(order).map((x, j) => (j < i ? x / order : j === i ? 2 + x / 4 : 0)));
  return { rows, product: (i, j) => sum(order, (k) => rows[i][k] * rows[j][k]) };
}
const ORDERS = [0, 1, 5, 33, 70];

export const GENERATORS = {
  *gram() {
    for (const { name, rows, width, dense, matrix } of [...MATRICES, ...MIXED]) {
      const weights = rowWeights(rows);
      // The result has a column that the cell lacks after each of the first few.
      const positions = times(width, (j) => j + Math.min(j, 3));
      const size = positions.at(-1) + 2;
      const columns = times(size, (place) => dense.map((row) => row[positions.indexOf(place)] ?? 0));
      yield {
        name,
        args: [...matrix, weights, Uint32Array.from(positions), blank((size * (size + 1)) / 2)],
        truth: { 6: packed(size, (a, b) => sum(rows, (i) => weights[i] * columns[a][i] * columns[b][i])) },
      };
    }
  },

  *cholesky() {
    for (const order of ORDERS) {
      const { rows, product } = factorOf(order);
      const args = [Float64Array.from(packed(order, product)), 1e-12];
      yield { name: `order ${order}`, args, truth: { 0: packed(order, (i, j) => rows[i][j]) } };
    }
    yield { name: 'singular', args: [Float64Array.of(1, 1, 1), 0.25], truth: { 0: [1, 1, 0.5] } };
  },

  *solveCholesky() {
    for (const order of ORDERS) {
      const [{ rows, product }, x] = [factorOf(order), reals(order)];
      const b = x.map((_, i) => sum(order, (j) => product(i, j) * x[j]));
      const args = [Float64Array.from(packed(order, (i, j) => rows[i][j])), b];
      yield { name: `order ${order}`, args, truth: { 1: x } };
    }
  },

  *sort() {
    for (const length of [0, 1, 700]) {
      const numbers = [...reals(length).map((x, i) => x * 10 ** ((i % 41) - 20))];
      if (length > 1) numbers.push(0, Infinity, -Infinity, Number.MIN_VALUE, numbers[3], 1, 1 + 2 ** -52);
      const truth = { 0: numbers.toSorted((a, b) => Number(a > b) - Number(a < b)) };
      yield { name: `${length} numbers`, args: [Float64Array.from(numbers)], truth };
    }
  },
};
