import { uniform } from '#src/kernels/random';
import { assemble } from '../sets.js';
import { LENGTHS, STRIDES, REALS, random, times, reals, blank, sum, stacked, product } from './arrays.js';

const SCALARS = Float64Array.of(0.3, 2 ** 40 + 5);
const FIRST = 2 ** 32 - 100;

/** Operands and meaning. Registers 0 to 2 hold a, a positive b, and c, which is 0 or a. */
export const INSTRUCTIONS = {
  load: [[1], (a, b) => b],
  constant: [[0], () => 0.3],
  index: [[], (a, b, c, index) => index],
  random: [[1], (a, b, c, index) => uniform(SCALARS[1], index)],
  add: [[0, 1], (a, b) => a + b],
  subtract: [[0, 1], (a, b) => a - b],
  multiply: [[0, 1], (a, b) => a * b],
  divide: [[0, 1], (a, b) => a / b],
  min: [[0, 1], (a, b) => Math.min(a, b)],
  max: [[0, 1], (a, b) => Math.max(a, b)],
  less: [[0, 2], (a, b, c) => Number(a < c)],
  equal: [[0, 2], (a, b, c) => Number(a === c)],
  select: [[2, 1, 0], (a, b, c) => (c ? b : a)],
  abs: [[0], Math.abs],
  sign: [[2], (a, b, c) => Math.sign(c)],
  sqrt: [[1], (a, b) => Math.sqrt(b)],
  exp: [[0], Math.exp],
  log: [[1], (a, b) => Math.log(b)],
  scale: [[0, 0], (a) => 0.3 * a],
  addScaled: [[0, 1, 0], (a, b) => a + 0.3 * b],
};

function programCase(operation, rows, stride, type) {
  const [operands, meaning] = INSTRUCTIONS[operation];
  const length = rows * stride;
  const [a, b] = [reals(length, type), reals(rows, type).map((x) => x + 2.5)];
  const c = Float64Array.from(a, (x) => (random() < 0.5 ? 0 : x));
  const results = stacked(rows, stride, (row, k) => {
    const i = row * stride + k;
    return meaning(a[i], b[row], c[i], FIRST + i);
  });
  const code = assemble(
    ...times(3, (i) => ['load', i, i]),
    [operation, 3, ...operands],
    ['store', 0, 3],
    ['dot', 0, 3, 1],
    ['largest', 1, 3],
  );
  return {
    name: `${operation} on ${rows} × ${stride} ${type.name}`,
    args: [code, SCALARS, [a, b, c], FIRST, length, stride, blank(length, type), blank(2)],
    truth: {
      6: type.from(results),
      7: [sum(length, (i) => results[i] * b[Math.floor(i / stride)]), Math.max(...results)],
    },
  };
}

export const GENERATORS = {
  *runProgram() {
    for (const operation of Object.keys(INSTRUCTIONS)) yield programCase(operation, 557, 1, Float64Array);
    for (const shape of product(LENGTHS, STRIDES, REALS)) yield programCase('subtract', ...shape);
    yield programCase('multiply', 3, 700, Float64Array);
  },
};
