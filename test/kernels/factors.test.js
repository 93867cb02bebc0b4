import t from 'tap';
import { leastSquares } from '../ranking/data.js';
import { near } from '../support/assertions.js';
import { seeded } from '../support/data.js';
import { dot, sum } from '../support/training.js';
import { NATIVE_SETS, SETS } from './sets.js';

const random = seeded(1);
const times = (count, make) => Array.from({ length: count }, (_, k) => make(k));
const [CONFIDENCE, RIDGE] = [5, 2];

/** Rows that f32 holds exactly, in three parts of which the first is longer. */
function stackOf(length, stride, type) {
  const rows = times(length, () => times(stride, () => Math.fround(random() - 0.5)));
  const third = (length - 1) / 3;
  const parts = [0, 1, 2].map((p) => type.from(rows.slice(p && p * third + 1, (p + 1) * third + 1).flat()));
  return { rows, stack: [parts, length, stride] };
}

function halfSweep(rank, type) {
  const { rows, stack } = stackOf(301, rank + 1, type);
  const ys = rows.map((row) => row.slice(1));
  const gram = times(rank, (k) =>
    times(rank, (l) => sum(ys.map((y) => y[k] * y[l])) + (k === l ? RIDGE : 0)),
  );
  // The last is longer than what the native kernels hold at once.
  const lists = [[], [300], [0, 7, 100, 101, 200, 201], times(290, (j) => j)];
  const strengths = lists.map((list) => list.map((j) => (j % 7) / 2));
  const cellOf = (row) => (j) => {
    const strength = strengths[row][lists[row].indexOf(j)];
    return strength > 0 ? [1 + (CONFIDENCE - 1) * strength, 1] : [1, 0];
  };
  const valueAt = (x, row) =>
    RIDGE * dot(x, x) + sum(ys.map((y, j) => cellOf(row)(j)[0] * (cellOf(row)(j)[1] - dot(x, y)) ** 2));
  const starts = Uint32Array.of(0, 0, 1, 7, 297);
  const lead = [...stack, Float64Array.from(gram.flat()), starts, Uint32Array.from(lists.flat())];
  const args = (steps) => [
    ...lead,
    Float32Array.from(strengths.flat()),
    CONFIDENCE,
    steps,
    new type(4 * (rank + 1)).fill(0.25),
    new Float64Array(4),
    new Float64Array(1),
  ];
  return { args, valueAt, best: lists.map((_, row) => leastSquares(ys, cellOf(row), RIDGE)) };
}

for (const [rank, type, tolerance] of [
  [1, Float64Array, 1e-10],
  [5, Float32Array, 1e-6],
  [35, Float64Array, 1e-10],
]) {
  const { args, valueAt, best } = halfSweep(rank, type);
  for (const [set, kernels] of SETS) {
    t.test(`${set}: a half-sweep of rank ${rank}`, async (t) => {
      const after = (steps) => {
        const all = args(steps);
        kernels.solveFactors(...all);
        const [own, norms, [total]] = all.slice(-3);
        return {
          xs: times(4, (row) => [...own.subarray(row * (rank + 1) + 1, (row + 1) * (rank + 1))]),
          norms,
          total,
        };
      };
      near(t, after(100).xs.flat(), best.flat(), tolerance, 'agrees with a dense solve');
      const [start, three] = [after(0), after(3)];
      for (const { xs, total } of [start, three]) near(t, total / sum(xs.map(valueAt)), 1, tolerance);
      t.ok(three.total < start.total);
      const [x, h] = [start.xs[2], 1e-4];
      const moved = (k, by) => valueAt(x.with(k, x[k] + by), 2);
      near(t, start.norms[2], Math.hypot(...x.map((_, k) => (moved(k, h) - moved(k, -h)) / (4 * h))), 1e-6);
    });
  }
}

const [users, items, slopes] = [
  Uint32Array.of(1, 1, 2, 4),
  Uint32Array.of(5, 9, 9, 7),
  Float64Array.of(1, -2, 0.5, 3),
];

for (const [set, kernels] of SETS) {
  t.test(`${set}: the scores of pairs, and their gradient`, async (t) => {
    for (const [stride, type] of [
      [1, Float64Array],
      [12, Float32Array],
      [33, Float64Array],
    ]) {
      const { rows, stack } = stackOf(10, stride, type);
      const weights = rows.map((row) => row.map((each) => 3 * each));
      const scoresAt = (w) =>
        [...users].map((u, j) => w[u][0] + w[items[j]][0] + dot(w[u].slice(1), w[items[j]].slice(1)));
      const [scores, gradient] = [new Float64Array(4), new Float64Array(9 * stride)];
      kernels.pairScores(...stack, users, items, scores, 3);
      near(t, [...scores], scoresAt(weights), 1e-12);
      const [ofUsers, ofItems] = [gradient.subarray(0, 4 * stride), gradient.subarray(4 * stride)];
      kernels.pairGradient(...stack, users, items, slopes, 1, ofUsers, 5, ofItems, 3);
      // The scores are linear in each weight alone.
      const change = (row, k) =>
        dot(slopes, scoresAt(weights.with(row, weights[row].with(k, weights[row][k] + 1)))) -
        dot(slopes, scores);
      near(t, [...gradient], times(9, (row) => times(stride, (k) => change(row + 1, k))).flat(), 1e-11);
    }
  });
}

for (const [set, kernels] of NATIVE_SETS) {
  t.test(`${set} refuses rows that are not there`, async (t) => {
    const { stack } = stackOf(10, 2, Float64Array);
    const [out, lacking] = [new Float64Array(4), stack.with(0, stack[0].with(2, new Float64Array(0)))];
    const sweep = halfSweep(1, Float64Array).args(1);
    for (const call of [
      () => kernels.pairScores(...stack, users, items.with(0, 10), out, 1),
      () => kernels.pairScores(...lacking, users, items, out, 1),
      () => kernels.pairScores(...stack.with(1, 11), users, items, out, 1),
      () =>
        kernels.pairGradient(
          ...stack,
          users,
          items,
          slopes,
          2,
          new Float64Array(8),
          5,
          new Float64Array(10),
          1,
        ),
      () =>
        kernels.pairGradient(
          ...stack,
          users,
          items,
          slopes,
          1,
          new Float64Array(8),
          5,
          new Float64Array(8),
          1,
        ),
      () => kernels.solveFactors(...sweep.with(5, sweep[5].with(3, 301))),
      () => kernels.solveFactors(...sweep.with(4, sweep[4].with(4, 298))),
      () => kernels.solveFactors(...sweep.with(9, sweep[9].subarray(1))),
    ])
      t.throws(call, RangeError);
  });
}
