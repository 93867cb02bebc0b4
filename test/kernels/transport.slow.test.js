import { isDeepStrictEqual } from 'node:util';
import t from 'tap';
import { kdOrder } from '#actors/transport/kd-order';
import { kernelsNamed } from '#src/kernels/index';
import { METRICS } from '#src/kernels/transport';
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

function exponentsOf({ metric, x, y, dimension, alpha, beta, inverseEpsilon }) {
  return [metric, x, y, dimension, alpha, beta, inverseEpsilon];
}

function sumsArguments(given) {
  const { x, a, b, least = -Infinity } = given;
  const sums = [a, b, b].map(({ length }) => guarded(length));
  const entries = guarded(a.length * b.length, x.constructor);
  return [...exponentsOf(given), a, b, least, ...sums, entries];
}

function clustersArguments(given, runs) {
  const { a, b, least = -Infinity } = given;
  return [
    ...exponentsOf(given),
    a,
    b,
    least,
    ...runs,
    guarded(Math.ceil(a.length / runs[0]) * Math.ceil(b.length / runs[1])),
  ];
}

function heavyArguments(given) {
  const lists = [Uint32Array, Uint32Array, Float64Array].map((type) =>
    new type(102).fill(GUARD).subarray(1, -1),
  );
  return [...exponentsOf(given), 0, ...lists, new Float64Array(1)];
}

const peaksArguments = (given) => [...exponentsOf(given), guarded(given.a.length)];

/** The last argument, once the kernel has filled it. */
const outputOf = (kernel, args) => (kernel(...args), args.at(-1));

/** The plan's entries, added up by runs of rows and of columns. */
function inClusters(entries, { a, b }, [rowRun, columnRun]) {
  const width = Math.ceil(b.length / columnRun);
  const sums = new Float64Array(Math.ceil(a.length / rowRun) * width);
  entries.forEach((entry, at) => {
    const [i, j] = [Math.floor(at / b.length), at % b.length];
    sums[Math.floor(i / rowRun) * width + Math.floor(j / columnRun)] += a[i] * entry;
  });
  return sums;
}

function costsArguments({ metric, x, y, dimension, a, b }) {
  return [metric, x, y, dimension, guarded(a.length * b.length, x.constructor)];
}

/** The row sums, the column sums, the energies and, if wanted, the entries. */
function sumsOf(kernels, given, withEntries = true) {
  const args = withEntries ? sumsArguments(given) : sumsArguments(given).with(13, null);
  kernels.transportSums(...args);
  return args.slice(10).filter(Boolean);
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
  const exponents = pairs((i, j, at) => alpha[i] + beta[j] - costs[at] * inverseEpsilon);
  const kernel = exponents.map(Math.exp);
  const sums = [
    times(n, (i) => sum(m, (j) => kernel[i * m + j] * b[j])),
    times(m, (j) => sum(n, (i) => kernel[i * m + j] * a[i])),
    times(m, (j) => sum(n, (i) => kernel[i * m + j] * a[i] * costs[i * m + j])),
    pairs((_, j, at) => kernel[at] * b[j]),
  ];
  return { costs, sums, exponents, peaks: times(n, (i) => Math.max(...exponents.slice(i * m, (i + 1) * m))) };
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
      holds(t, `${name}: peaks`, (each, i) => {
        const peaks = outputOf(kernels.transportPeaks, peaksArguments(each));
        return isGuarded(peaks) && (each.b.length === 0 || isClose(peaks, truths[i].peaks, tolerance));
      });
      holds(t, `${name}: heavy pairs`, (each, i) => {
        const [rows, columns, found, count] = heavyArguments(each).slice(8);
        kernels.transportHeavy(...exponentsOf(each), 0, rows, columns, found, count);
        const { exponents } = truths[i];
        const places = times(Math.min(count[0], rows.length), (k) => rows[k] * each.b.length + columns[k]);
        const over = (least) => exponents.filter((exponent) => exponent >= least).length;
        return (
          [rows, columns, found].every(isGuarded) &&
          over(tolerance) <= count[0] &&
          count[0] <= over(-tolerance) &&
          new Set(places).size === places.length &&
          isClose(
            found,
            places.map((at) => exponents[at]),
            10 * tolerance,
          )
        );
      });
      for (const runs of [
        [1, 1],
        [2, 64],
        [320, 7],
        [33, 1500],
      ])
        holds(t, `${name}: clusters of ${runs}`, (each, i) => {
          const found = outputOf(kernels.transportClusters, clustersArguments(each, runs));
          return isGuarded(found) && isClose(found, inClusters(truths[i].sums[3], each, runs), tolerance);
        });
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

/** Two sorted clouds, with potentials that send x to about x + ½, and some noise. */
function sharpProblem(type, metric, dimension, least) {
  const [x, y] = [700, 1100].map((count, side) => {
    const points = reals(count * dimension).map(
      (value, at) => (at % dimension < 2 ? value : value / 20) + side / 2,
    );
    return type.from(
      [...kdOrder(points, dimension, 1, 32)].flatMap((i) => [
        ...points.subarray(i * dimension, (i + 1) * dimension),
      ]),
    );
  });
  const inverseEpsilon = metric === METRICS.euclidean ? 100 : 400;
  const [slope, cost] = metric === METRICS.euclidean ? [dimension ** -0.5, 0] : [0.5, -dimension / 8];
  const [alpha, beta] = [x, y].map((points, side) =>
    reals(points.length / dimension).map(
      (noise, i) =>
        noise +
        inverseEpsilon *
          ((2 * side - 1) * slope * sum(dimension, (k) => points[i * dimension + k]) + side * cost),
    ),
  );
  const [a, b] = [alpha, beta].map((each) => each.map(() => 1));
  return { metric, x, y, dimension, alpha, beta, a, b, inverseEpsilon, least };
}

for (const [type, metric, dimension] of product(REALS, [METRICS.halfSquared, METRICS.euclidean], [2, 3, 8])) {
  t.test(
    `skipping, with metric ${metric} in ${dimension} dimensions of ${type.name}`,
    needsKernels('baseline'),
    async (t) => {
      const given = sharpProblem(type, metric, dimension, -12);
      const { exponents } = plainly(given);
      const found = NATIVE_SETS.map(([name, kernels]) => {
        const sums = sumsOf(kernels, given);
        const skipped = exponents.filter((_, at) => sums[3][at] === 0);
        t.ok(skipped.length > exponents.length / 4, `${name}: ${skipped.length} pairs are skipped`);
        t.ok(
          skipped.every((exponent) => exponent < given.least),
          'all of them below the limit',
        );
        const clusters = outputOf(kernels.transportClusters, clustersArguments(given, [16, 128]));
        t.ok(
          isClose(clusters, inClusters(sums[3], given, [16, 128]), 1e-5),
          'clusters have the same entries',
        );
        const spoilt = sumsOf(kernels, { ...given, beta: given.beta.with(5, NaN) });
        t.ok(spoilt[0].every(Number.isNaN), 'a NaN is never skipped');
        return [name, [...sums, clusters]];
      });
      const { avx2, avx512 } = Object.fromEntries(found);
      if (avx2 && avx512) t.ok(isDeepStrictEqual(avx2, avx512), 'AVX2 and AVX-512 agree to the bit');
    },
  );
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
    ['transportClusters', clustersArguments(computed, [2, 3])],
    ['transportHeavy', heavyArguments(computed)],
    ['transportPeaks', peaksArguments(computed)],
  ];
  for (const [[kernel, args], [name, kernels]] of product(calls, NATIVE_SETS)) {
    const refuses = (at, value, what) =>
      t.throws(() => kernels[kernel](...args.with(at, value)), RangeError, `${name} ${kernel}: ${what}`);
    t.doesNotThrow(() => kernels[kernel](...args), 'no sound call');
    refuses(0, 3, 'an unknown metric');
    if (args[2]) for (const dimension of [0, 2]) refuses(3, dimension, `a dimension of ${dimension}`);
    if (kernel === 'transportClusters') for (const at of [10, 11]) refuses(at, 0, 'a run of 0');
    if (args[2]) refuses(2, null, 'no target points');
    for (const [at, arg] of args.entries()) {
      if (!ArrayBuffer.isView(arg)) continue;
      refuses(at, arg.subarray(1), `argument ${at} short`);
      refuses(at, Float32Array.from(arg), `argument ${at} in the other precision`);
    }
  }
});
