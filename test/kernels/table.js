/**
 * One entry for each kernel: a generator of cases `{ name, args, truth }`. `truth` maps the position of each output
 * among the arguments to its contents, worked out without the kernels. Outputs start as NaN unless they are added to.
 */
import { SCALAR_LOSS_NAMES } from '#src/kernels/losses';
import { uniform } from '#src/kernels/random';
import { seeded } from '../support/data.js';
import { assemble } from './sets.js';

/** Around the widths of a register, the lanes of a sum, and a tile. */
const LENGTHS = [0, 1, 3, 7, 8, 9, 31, 32, 33, 511, 512, 513, 1061];
const STRIDES = [1, 2, 9];
const REALS = [Float64Array, Float32Array];

const random = seeded(1);
const times = (length, make) => Array.from({ length }, (_, i) => make(i));
const reals = (length, type = Float64Array) => type.from(times(length, () => 4 * random() - 2));
const blank = (length, type = Float64Array) => new type(length).fill(NaN);
const rowWeights = (length) => reals(length).map((x) => Math.max(0, x + 1));
const subset = (from, to, share) => times(to - from, (i) => from + i).filter(() => random() < share);
const sum = (length, term) => times(length, term).reduce((a, b) => a + b, 0);
const stacked = (rows, stride, make) => times(rows * stride, (i) => make(Math.floor(i / stride), i % stride));
const product = (...lists) =>
  lists.reduce((heads, list) => heads.flatMap((head) => list.map((item) => [...head, item])), [[]]);

/** Every storage layout, with its dense form [1 X]. */
function* matrices() {
  const shapes = [
    [0, 1],
    [3, 1],
    [33, 14],
    [5, 70],
  ];
  for (const [[rows, width], columnType, type] of product(
    shapes,
    [Uint16Array, Uint32Array],
    [...REALS, null],
  )) {
    const stored = times(rows, (row) => subset(1, width, (row % 5) / 4));
    const starts = Uint32Array.from(times(rows + 1, (row) => stored.slice(0, row).flat().length));
    const columns = columnType.from(stored.flat());
    const values = type && reals(columns.length, type);
    const dense = stored.map((own, row) =>
      times(width, (j) =>
        own.includes(j) ? (values?.[starts[row] + own.indexOf(j)] ?? 1) : Number(j === 0),
      ),
    );
    const name = `${rows} × ${width}, ${columnType.name} and ${type?.name ?? 'ones'}`;
    yield { name, rows, width, dense, matrix: [starts, columns, values, width] };
  }
}

/** The loss, its slope and its curvature, as a textbook writes them. */
const TEXTBOOK = {
  logistic: (t, s) => [
    Math.log(1 + Math.exp(-t * s)),
    -t / (1 + Math.exp(t * s)),
    0.25 / Math.cosh(s / 2) ** 2,
  ],
  'squared-hinge': (t, s) => (t * s < 1 ? [(t - s) ** 2, 2 * (s - t), 2] : [0, 0, 0]),
  squared: (y, s) => [(y - s) ** 2 / 2, s - y, 1],
};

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

const GENERATORS = {
  *runProgram() {
    for (const operation of Object.keys(INSTRUCTIONS)) yield programCase(operation, 557, 1, Float64Array);
    for (const shape of product(LENGTHS, STRIDES, REALS)) yield programCase('subtract', ...shape);
    yield programCase('multiply', 3, 700, Float64Array);
  },

  *multiply() {
    for (const [{ name, rows, width, dense, matrix }, stride] of product([...matrices()], STRIDES)) {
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
    for (const [{ name, rows, width, dense, matrix }, stride] of product([...matrices()], STRIDES)) {
      const r = rowWeights(rows * stride).map((x, i) => (i % 2 ? -x : x));
      yield {
        name: `${name}, stride ${stride}`,
        args: [...matrix, r, stride, blank(width * stride)],
        truth: { 6: stacked(width, stride, (j, k) => sum(rows, (i) => dense[i][j] * r[i * stride + k])) },
      };
    }
  },

  *spread() {
    for (const { name, rows, width, dense, matrix } of matrices()) {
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

  *loss() {
    for (const [name, rows, searching] of product(SCALAR_LOSS_NAMES, LENGTHS, [false, true])) {
      const targets = reals(rows).map((y) => (name === 'squared' ? y : Math.sign(y)));
      const [weights, scores, direction] = [rowWeights(rows), reals(rows), searching ? reals(rows) : null];
      const along = (i) => direction?.[i] ?? 0;
      const term = (order) => (i) =>
        weights[i] * TEXTBOOK[name](targets[i], scores[i] + 0.7 * along(i))[order];
      const perRow = searching ? [null, null] : [blank(rows), blank(rows)];
      yield {
        name: `${name}, ${rows} rows${searching ? ', along a direction' : ''}`,
        args: [
          SCALAR_LOSS_NAMES.indexOf(name),
          targets,
          weights,
          scores,
          direction,
          0.7,
          blank(2),
          ...perRow,
        ],
        truth: {
          6: [sum(rows, term(0)), sum(rows, (i) => term(1)(i) * along(i))],
          ...(!searching && { 7: times(rows, term(1)), 8: times(rows, term(2)) }),
        },
      };
    }
  },
};

export const CASES = Object.fromEntries(
  Object.entries(GENERATORS).map(([name, make]) => [name, [...make()]]),
);
