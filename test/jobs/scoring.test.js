import { readFileSync } from 'node:fs';
import t from 'tap';
import { evaluate, loadModel, train } from '#src/index';
import { near } from '../support/assertions.js';
import { lines, scratch, seeded, synthetic, tableT } from '../support/data.js';
import {
  clusterFor,
  dense,
  dot,
  exported,
  fit,
  noticeBoard,
  parsed,
  predictions,
  sum,
} from '../support/training.js';

const cluster = await clusterFor(t);
const GRIDS = ['1x1', '2x1', '3x2', '7x3', '40x1'];
const mean = (values) => sum(values) / values.length;

const text = synthetic({ rows: 300, features: 12, perRow: 4 });
const { model, w, b } = await fit(cluster, lines(text));
const scoreOf = ({ row }) => b + dot(w, dense(row, w.length));

function countedAuc(rows) {
  const [positives, negatives] = [1, -1].map((label) => rows.filter(({ y }) => y === label).map(scoreOf));
  return mean(positives.flatMap((p) => negatives.map((n) => (1 + Math.sign(p - n)) / 2)));
}

const random = seeded(5);
const drawn = (values) =>
  Array.from({ length: 200 }, () => `${random() < 0.4 ? 1 : -1} 2:${Math.floor(values * random()) - 2}`);

for (const [name, rows] of Object.entries({
  'distinct scores': text,
  'many ties': drawn(5),
  'one score': drawn(1),
  'fewer rows than partitions': ['1 1:1', '-1 1:1', '-1 1:3'],
})) {
  t.test(`the metrics equal a direct count: ${name}`, async (t) => {
    const examples = parsed(rows);
    const margins = examples.map((example) => example.y * scoreOf(example));
    const accuracy = mean(margins.map((margin) => Number(margin > 0)));
    const logLoss = mean(margins.map((margin) => Math.log1p(Math.exp(-margin))));
    for (const grid of GRIDS) {
      const found = await evaluate(cluster, model, lines(rows), { grid });
      const expected = [rows.length, accuracy, countedAuc(examples), logLoss];
      near(t, [found.rows, found.accuracy, found.auc, found.logLoss], expected, 1e-12, grid);
    }
  });
}

t.test("the cluster's predictions are the model's own, in input order", async (t) => {
  const rows = synthetic({ rows: 5000, features: 12, perRow: 4, seed: 2 });
  const numbers = ({ label, scores, probabilities }) => [label, ...scores, ...probabilities];
  const own = parsed(rows).flatMap(({ row }) => numbers(model.predict(row)));
  const byHand = parsed(rows)
    .map(scoreOf)
    .flatMap((s) => [Math.sign(s), s, 1 / (1 + Math.exp(s)), 1 / (1 + Math.exp(-s))]);
  near(t, own, byHand, 1e-12, 'the exported weights agree');
  const unlabelled = lines(rows.map((line) => line.replace(/^\S+ /, '')));
  for (const [grid, data] of [
    ['1x1', unlabelled],
    ['3x2', lines(rows)],
  ])
    near(t, (await predictions(cluster, model, data, { grid })).flatMap(numbers), own, 1e-12, grid);
  t.strictSame(await predictions(cluster, model, lines('')), []);
});

t.test('each metric is there only where it applies', async (t) => {
  const metricsOf = async (loss) =>
    evaluate(cluster, (await train(cluster, lines(tableT()), { loss, l2: 0 })).model, lines(tableT()));
  const confusion = {
    classes: [0, 1],
    counts: [
      [3, 1],
      [1, 3],
    ],
  };
  const shares = { accuracy: 0.75, auc: 0.75, precision: 0.75, recall: 0.75, f1: 0.75 };
  t.strictSame(await metricsOf('squared-hinge'), { rows: 8, ...shares, confusion });
  near(
    t,
    Object.values(await metricsOf('squared')),
    [8, Math.sqrt(3 / 16), 3 / 8, 1 / 4],
    1e-9,
    'rows, rmse, mae and r2',
  );
  t.notOk('auc' in (await evaluate(cluster, model, lines('1 1:1 / 1 1:2'))), 'one class has no AUC');
});

t.test('labels that the model does not know count as wrong', async (t) => {
  const { notices, onEvent } = noticeBoard();
  const right = `${model.predict({ 1: 1 }).label} 1:1`;
  t.equal((await evaluate(cluster, model, lines([right, '7 1:1']), { onEvent })).accuracy, 0.5);
  t.match(notices, [/not the model's classes/]);
  await t.rejects(evaluate(cluster, model, lines('7 1:1')), { name: 'InputError' });
});

t.test('the export has a weight for every index from the base, zeros included', async (t) => {
  const sparse = await exported((await train(cluster, lines('4 2:1 / 2 5:1'), { intercept: false })).model);
  t.strictSame([sparse.classes, sparse.intercept], [[2, 4], [0]]);
  t.strictSame(
    sparse.weights.map((each) => each.map(Math.sign)),
    [[0], [1], [0], [0], [-1]],
  );
  const bare = await exported((await train(cluster, lines('1 / 2'), { loss: 'squared' })).model);
  t.strictSame([bare.classes, bare.intercept, bare.weights], [null, [1.5], []]);
});

t.test('a model is the same in memory and in a file, and damage is noticed', async (t) => {
  const { path, write } = scratch(t);
  const written = await train(cluster, lines(text), { output: path('trained') });
  await model.save(path('saved'));
  const bytes = readFileSync(path('saved'));
  t.ok(bytes.equals(readFileSync(path('trained'))));
  for (const same of [written.model, await loadModel(path('saved'))])
    t.strictSame(same.predict({ 1: 1, 3: 2 }), model.predict({ 1: 1, 3: 2 }));
  await t.rejects(loadModel(write('short', bytes.subarray(0, -9))), /damaged or cut short/);
  bytes[bytes.length - 40] ^= 1;
  await t.rejects(loadModel(write('flipped', bytes)), /damaged or cut short/);
});

t.test('a row with a bad index or value is refused', async (t) => {
  for (const row of [{ a: 1 }, { '-1': 1 }, { 1: NaN }])
    t.throws(() => model.predict(row), { name: 'InputError' });
});
