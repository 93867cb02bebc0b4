import { isDeepStrictEqual } from 'node:util';
import t from 'tap';
import { kernelsNamed } from '#src/kernels/index';
import { METRICS } from '#src/kernels/kernels';
import { blank, product, REALS, reals, rowWeights, sum, times } from './cases/arrays.js';
import { NATIVE_SETS, needsKernels, SETS } from './sets.js';

const GUARD = 123;
const TOLERANCE = { Float64Array: 1e-12, Float32Array: 2e-5 };
/** Rows, columns and dimension: around 4 rows, panels of 4 to 64 columns, bands of 256 and spans of 1024. */
const SHAPES = [
  ...product([0, 1, 3, 4, 5], [0, 1, 3, 4, 5, 7, 8, 9, 15, 16, 17, 31, 32, 33, 63, 64, 65], [3]),
  ...product([255, 256, 257, 513], [9], [2]),
  ...product([5], [1023, 1024, 1025, 2049], [1]),
  [6, 70, 55],
  [258, 1027, 2],
];

/** With the stored metric, `x` holds the costs. */
function problem(type, metric, [rows, columns, dimension]) {
  const isStored = metric === METRICS.stored;
  return {
    name: `${rows} × ${columns} in ${dimension}`,
    metric,
    x: reals(rows * (isStored ? columns : dimension), type),
    y: isStored ? null : reals(columns * dimension, type),
    dimension,
    alpha: reals(rows),
    beta: reals(columns),
    a: rowWeights(rows),
    b: rowWeights(columns),
    inverseEpsilon: 2 / dimension,
  };
}

/** An output that is not aligned to a register, with a guard on each side. */
const guarded = (length, type) =>
  blank(length + 2, type)
    .fill(GUARD)
    .subarray(1, -1)
    .fill(NaN);
const isGuarded = (out) => [0, -1].every((at) => new out.constructor(out.buffer).at(at) === GUARD);

function sumsArguments({ metric, x, y, dimension, alpha, beta, a, b, inverseEpsilon }) {
  const sums = [a, b, b].map(({ length }) => guarded(length));
  const entries = guarded(a.length * b.length, x.constructor);
  return [metric, x, y, dimension, alpha, beta, a, b, inverseEpsilon, ...sums, entries];
}

function costsArguments({ metric, x, y, dimension, a, b }) {
  return [metric, x, y, dimension, guarded(a.length * b.length, x.constructor)];
}

/** The row sums, the column sums, the energies and, if wanted, the entries. */
function sumsOf(kernels, given, withEntries = true) {
  const args = withEntries ? sumsArguments(given) : sumsArguments(given).with(12, null);
  kernels.transportSums(...args);
  return args.slice(9).filter(Boolean);
}

function costsOf(kernels, given) {
  if (given.metric === METRICS.stored) return given.x;
  const args = costsArguments(given);
  kernels.transportCosts(...args);
  return args[4];
}

function plainly({ metric, x, y, dimension: d, alpha, beta, a, b, inverseEpsilon }) {
  const [n, m] = [a.length, b.length];
  const pairs = (make) => times(n * m, (at) => make(Math.floor(at / m), at % m, at));
  const costs = pairs((i, j, at) => {
    if (metric === METRICS.stored) return x[at];
    const squares = sum(d, (k) => (x[i * d + k] - y[j * d + k]) ** 2);
    return metric === METRICS.euclidean ? Math.sqrt(squares) : squares / 2;
  });
  const kernel = pairs((i, j, at) => Math.exp(alpha[i] + beta[j] - costs[at] * inverseEpsilon));
  const sums = [
    times(n, (i) => sum(m, (j) => kernel[i * m + j] * b[j])),
    times(m, (j) => sum(n, (i) => kernel[i * m + j] * a[i])),
    times(m, (j) => sum(n, (i) => kernel[i * m + j] * a[i] * costs[i * m + j])),
    pairs((_, j, at) => kernel[at] * b[j]),
  ];
  return { costs, sums };
}

/** Relative to the largest value, since a sum may cancel. */
function isClose(found, wanted, tolerance) {
  const scale = wanted.reduce((most, value) => Math.max(most, Math.abs(value)), 1);
  return wanted.every((value, i) => Math.abs(found[i] - value) <= tolerance * scale);
}

for (const [type, [metricName, metric]] of product(REALS, Object.entries(METRICS))) {
  t.test(`${metricName} in a ${type.name}`, async (t) => {
    const problems = SHAPES.map((shape) => problem(type, metric, shape));
    const holds = (t, message, test) =>
      t.same(
        problems.filter((each, i) => !test(each, i)).map(({ name }) => name),
        [],
        message,
      );
    const [truths, tolerance] = [problems.map(plainly), TOLERANCE[type.name]];
    for (const [name, kernels] of SETS) {
      const sums = problems.map((each) => sumsOf(kernels, each));
      holds(t, `${name}: sums and entries`, (_, i) =>
        sums[i].every((out, k) => isGuarded(out) && isClose(out, truths[i].sums[k], tolerance)),
      );
      holds(t, `${name}: the same sums without entries`, (each, i) =>
        isDeepStrictEqual(sumsOf(kernels, each, false), sums[i].slice(0, 3)),
      );
      if (metric === METRICS.stored) continue;
      const costs = problems.map((each) => costsOf(kernels, each));
      holds(
        t,
        `${name}: costs`,
        (_, i) => isGuarded(costs[i]) && isClose(costs[i], truths[i].costs, tolerance),
      );
      holds(t, `${name}: stored costs give the same bits`, (each, i) =>
        isDeepStrictEqual(
          sumsOf(kernels, { ...each, metric: METRICS.stored, x: costs[i], y: null }),
          sums[i],
        ),
      );
    }
    t.test('AVX2 and AVX-512', needsKernels('avx2', 'avx512'), async (t) => {
      const outputs = (name, each) => [sumsOf, costsOf].map((run) => run(kernelsNamed(name), each));
      holds(t, 'agree to the bit', (each) =>
        isDeepStrictEqual(outputs('avx2', each), outputs('avx512', each)),
      );
    });
  });
}

for (const [type, [name, kernels]] of product(REALS, SETS)) {
  t.test(`exponents in a ${type.name} on ${name}`, async (t) => {
    const one = Float64Array.of(1);
    const pair = { metric: METRICS.stored, x: type.of(0), y: null, dimension: 1, a: one, b: one };
    const exp = (exponent) =>
      sumsOf(kernels, {
        ...pair,
        alpha: Float64Array.of(exponent),
        beta: new Float64Array(1),
        inverseEpsilon: 1,
      })[0][0];
    // In f32, rounding an exponent of 87 is itself an error of 4e-6.
    const [lowest, highest, error] = type === Float32Array ? [-59, 87, 5e-6] : [-599, 708, 1e-14];
    const range = times(1001, (i) => Math.fround(lowest + ((highest - lowest) * i) / 1000));
    t.same(
      range.filter((x) => !(Math.abs(exp(x) / Math.exp(x) - 1) <= error)),
      [],
      'exp is accurate over its range',
    );
    for (const x of [-1e3, -1e30, -Infinity])
      t.ok(exp(x) >= 0 && exp(x) < Math.exp(lowest), `${x} counts for nothing`);
    for (const x of [1e3, 1e20]) t.equal(exp(x), Infinity, `${x} overflows and does not wrap round`);
    for (const x of [Infinity, NaN]) t.notOk(Number.isFinite(exp(x)), `${x} gives no finite sum`);
  });
}

t.test('the native kernels refuse', needsKernels('baseline'), async (t) => {
  const [computed, stored] = [METRICS.euclidean, METRICS.stored].map((metric) =>
    problem(Float64Array, metric, [5, 7, 3]),
  );
  const calls = [
    ['transportCosts', costsArguments(computed)],
    ['transportSums', sumsArguments(computed)],
    ['transportSums', sumsArguments(stored)],
  ];
  for (const [[kernel, args], [name, kernels]] of product(calls, NATIVE_SETS)) {
    const refuses = (at, value, what) =>
      t.throws(() => kernels[kernel](...args.with(at, value)), RangeError, `${name} ${kernel}: ${what}`);
    t.doesNotThrow(() => kernels[kernel](...args), 'no sound call');
    refuses(0, 3, 'an unknown metric');
    if (args[2]) for (const dimension of [0, 2]) refuses(3, dimension, `a dimension of ${dimension}`);
    if (args[2]) refuses(2, null, 'no target points');
    for (const [at, arg] of args.entries()) {
      if (!ArrayBuffer.isView(arg)) continue;
      refuses(at, arg.subarray(1), `argument ${at} short`);
      refuses(at, Float32Array.from(arg), `argument ${at} in the other precision`);
    }
  }
});
