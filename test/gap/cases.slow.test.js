/** Ordinary data on which a shrunken gradient once passed for an optimum. All run at default settings. */
import t from 'tap';
import { evaluate, sumOverRows } from '#src/index';
import { open, solved } from '../library/support.js';
import { near } from '../support/assertions.js';
import { lines, seeded } from '../support/data.js';
import { fit, sum } from '../support/training.js';
import { trueGapOf } from './verdict.js';

const cluster = await open(t, { threads: 1 });
const random = seeded(13);
const normal = () => Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random());
const times = (count, make) => Array.from({ length: count }, (_, i) => make(i));

/** Fits a table whose last column is the label. */
async function fitted(header, rows, settings = {}) {
  const data = lines([header, ...rows.map((row) => row.join(','))], 'table.csv');
  const found = await fit(cluster, data, { label: 'y', ...settings });
  return { ...found, metrics: await evaluate(cluster, found.model, data) };
}

function isOptimal(t, { summary, w, b }, x, y, settings, gap) {
  const { trueGap, isJudged } = trueGapOf({ x, y, settings }, { w: [w], b: [b] });
  t.match(summary, { converged: true, reason: 'gap-tolerance' });
  t.ok(isJudged && trueGap <= gap, `an independent solve finds a gap of ${trueGap}`);
}

t.test('arrival times, from the time of sending and one of 120 routes', async (t) => {
  const delays = times(120, () => 5 + 20 * random());
  const rows = times(1000, (i) => {
    const sent = Math.round(1.4e9 + 3e8 * random());
    return [sent, `r${1000 + (i % 120)}`, Number((sent + delays[i % 120] + normal()).toFixed(2))];
  });
  const found = await fitted('sent,route,y', rows);
  const x = rows.map(([sent], i) => [sent, ...times(120, (route) => Number(route === i % 120))]);
  const y = rows.map((row) => row[2]);
  isOptimal(t, found, x, y, { loss: 'squared' }, 1e-6);
  t.ok(found.metrics.rmse < 1.5, `the rmse is ${found.metrics.rmse}`);
});

const CLASSES = times(1000, normal).map((x) => [x, Number(random() < 1 / (1 + Math.exp(-3 * x)))]);
for (const [cell, settings, gap] of [
  [999_999_999, { loss: 'hinge' }, 1e-4],
  [999_999_999, { loss: 'squared-hinge' }, 1e-6],
  [999_999_999, { precision: 'f32' }, 1e-4],
  [1e13, {}, 1e-6],
  [1e13, { solver: 'lbfgs' }, 1e-6],
]) {
  t.test(`one cell of ${cell}, with ${JSON.stringify(settings)}`, async (t) => {
    const rows = CLASSES.with(2, [cell, 1]);
    const found = await fitted('x,y', rows, settings);
    if (settings.solver && !found.summary.converged)
      return t.ok(found.summary.gap > gap, 'another solver may fail, if it says so');
    const [x, y] = [rows.map(([x]) => [x]), rows.map(([, y]) => 2 * y - 1)];
    isOptimal(t, found, x, y, { loss: 'logistic', ...settings }, gap);
    t.ok(found.metrics.accuracy > 0.8, `the accuracy is ${found.metrics.accuracy}`);
  });
}

t.test('a wild label does not move a median, however wild', async (t) => {
  const rows = times(200, normal).map((x) => [x, 2 * x + normal() / 10]);
  const lineWith = async (label) => {
    const { w, b, summary } = await fitted('x,y', rows.with(0, [rows[0][0], label]), {
      quantile: 0.5,
      l2: 0,
    });
    t.ok(summary.converged, `with a label of ${label}`);
    return [w[0], b];
  };
  const tame = await lineWith(10);
  near(t, tame, [2, 0], 0.03);
  for (const label of [999_999_999, 1e15, 1e30]) near(t, await lineWith(label), tame, 2e-4);
});

t.test('times in microseconds', async (t) => {
  const rows = times(300, () => Math.floor(40 * random())).map((k) => [1.7e15 + k, 2 * k + 1]);
  const { w, summary } = await fitted('t,y', rows, { loss: 'squared' });
  t.ok(summary.converged);
  near(t, w, [2], 1e-3);
});

t.test('labels near 1.7e9 are at their optimum, and that is said', async (t) => {
  const rows = times(200, normal).map((x) => [x, 1.7e9 + x + normal()]);
  const [x, y] = [rows.map(([x]) => [x]), rows.map(([, y]) => y)];
  isOptimal(t, await fitted('x,y', rows), x, y, { loss: 'squared' }, 1e-9);
});

t.test("a user's loss whose scores are not on the labels' scale", async (t) => {
  const { summary } = await fit(cluster, lines('50 1:1 / 52 1:2 / 49 1:0.5 / 55 1:3'), {
    customLoss: 'logLink',
  });
  t.ok(summary.converged && summary.objective < -151.5, `it ends at ${summary.objective}`);
});

for (const start of [30, 10]) {
  t.test(`Rosenbrock's function from (${start}, ${start})`, async (t) => {
    const last = await solved(
      sumOverRows('rosenbrock'),
      cluster.vector(1, { stride: 2 }).from([start, start]),
    );
    t.match(last, { converged: true, reason: 'gap-tolerance', gapIsProven: false });
    near(t, last.x, [1, 1], 1e-6);
  });
}

t.test('the default median of prices is the same in dollars and in cents', async (t) => {
  const rows = times(500, () => 1 + Math.floor(6 * random())).map((n) => [
    n,
    Math.round(1e5 + 5e4 * n + 1e4 * normal()),
  ]);
  const inUnits = (unit, more) =>
    fitted(
      'rooms,y',
      rows.map(([rooms, y]) => [rooms, y * unit]),
      { quantile: 0.5, ...more },
    );
  const [dollars, cents] = [await inUnits(1), await inUnits(100)];
  near(t, dollars.w[0] / 5e4, 1, 0.02);
  near(t, [cents.w[0] / dollars.w[0], cents.b / dollars.b], [100, 100], 1e-3);
  t.ok((await inUnits(1, { c: 1 })).w[0] < 1000, 'and a C that is given keeps its meaning');
});

t.test('the default penalty takes a date in its own spread', async (t) => {
  const rowsApart = (ms) =>
    times(240, (i) => [new Date(Date.UTC(2024, 2, 1, 9) + i * ms).toISOString(), i / 10]);
  const [minutes, days] = [await fitted('at,y', rowsApart(6e4)), await fitted('at,y', rowsApart(864e5))];
  // Ridge regression on one standardised column keeps n / (n + 1) of the slope.
  const spread = Math.sqrt(sum(times(240, (i) => (i / 10 - 11.95) ** 2)) / 240);
  near(t, [minutes.metrics.rmse, days.metrics.rmse], [spread / 241, spread / 241], 1e-6);
  t.ok(
    (await fitted('at,y', rowsApart(6e4), { c: 1 })).metrics.rmse > 4,
    'and a C that is given takes it in days',
  );
});

t.test('f32 does not excuse a small objective that is far from its minimum', async (t) => {
  const rows = times(200, normal).map((x) => [Math.fround(x + Math.sign(x) / 100), Number(x > 0)]);
  const summaryIn = async (precision) =>
    (await fitted('x,y', rows, { loss: 'hinge', l2: 1e-9, precision })).summary;
  const [single, double] = [await summaryIn('f32'), await summaryIn('f64')];
  t.ok(double.converged && double.objective < 1e-5);
  t.ok(single.converged ? single.objective <= double.objective * (1 + 1e-4) : single.remedy.includes('f64'));
});

t.test('a column that f32 cannot hold is named', async (t) => {
  const rows = times(50, (i) => [i % 7, 1.7e9 + 10 * i, i]);
  const noticesIn = async (precision) => (await fitted('day,stamp,y', rows, { precision })).notices.join();
  t.match(await noticesIn('f32'), /too few digits for the feature stamp/);
  t.notMatch(await noticesIn('f64'), /too few digits/);
  const sparse = lines(rows.map(([day, stamp, y]) => `${y} 1:${day} 2:${stamp}`));
  t.match(
    (await fit(cluster, sparse, { precision: 'f32' })).notices.join(),
    /too few digits for the feature 2/,
  );
});

t.test('a model of other units is no trap as a start', async (t) => {
  const { model: init } = await fitted(
    'x,z,y',
    CLASSES.map(([x, y], i) => [x, x + (i % 3), y]),
  );
  const rows = CLASSES.map(([x, y], i) => [1.7e9 + 1e6 * x, 1e7 * (i % 5), y]);
  const [warm, cold] = [await fitted('x,z,y', rows, { init }), await fitted('x,z,y', rows)];
  t.match(warm.summary, { converged: true, objective: cold.summary.objective });
  t.match(warm.notices.join(), /far worse on this data than none/);
});
