import t from 'tap';
import { evaluate, train } from '#src/index';
import { near } from '../support/assertions.js';
import { lines, scratch } from '../support/data.js';
import { thalweg } from '../support/processes.js';
import { clusterFor, noticeBoard, sum } from '../support/training.js';
import { csvOf, POLICIES, withFeatures } from './counts-data.js';

const cluster = await clusterFor(t);
const data = lines(csvOf(POLICIES));
const without = (name, rows) =>
  rows.map((row) => Object.fromEntries(Object.entries(row).filter(([key]) => key !== name)));

t.test('R² and the mean absolute error', async (t) => {
  const { model } = await train(cluster, lines('x,y / 0,0.5 / 1,1.5 / 2,2.5'), { l2: 0 });
  const { r2, mae } = await evaluate(cluster, model, lines('x,y / 0,1.5 / 1,1.5 / 4,1.5 / 5,5.5'));
  near(t, [r2, mae], [1 - 10 / 12, 1], 1e-9);
  t.notOk(
    'r2' in (await evaluate(cluster, model, lines('x,y / 0,0.1 / 1,0.1 / 1,0.1'))),
    'equal labels have no R²',
  );
});

for (const options of [{ label: 'any' }, { label: 'claims', loss: 'softmax' }]) {
  t.test(`precision, recall, F1 and the confusion matrix of ${options.label}`, async (t) => {
    const { model } = await train(cluster, data, withFeatures(options));
    const { classes } = model;
    const pairs = POLICIES.map((row) => [row[options.label], model.predict(row).label]);
    const count = (own, taken) =>
      pairs.filter((pair) => (own ?? pair[0]) === pair[0] && (taken ?? pair[1]) === pair[1]).length;
    const each = (classes.length === 2 ? [1] : classes).map((k) => {
      const [precision, recall] = [count(k, k) / count(null, k) || 0, count(k, k) / count(k, null)];
      return [precision, recall, (2 * precision * recall) / (precision + recall) || 0];
    });
    const { precision, recall, f1, confusion } = await evaluate(cluster, model, data, { grid: '3x1' });
    near(
      t,
      [precision, recall, f1],
      [0, 1, 2].map((k) => sum(each.map((figures) => figures[k])) / each.length),
      1e-12,
    );
    t.strictSame(confusion, {
      classes,
      counts: classes.map((own) => classes.map((taken) => count(own, taken))),
    });
  });
}

for (const options of [{ label: 'any' }, { label: 'area' }, { label: 'size', quantile: 0.8 }]) {
  t.test(`a weight counts as so many copies of a row: ${JSON.stringify(options)}`, async (t) => {
    const { model } = await train(cluster, data, withFeatures({ ...options, weight: 'copies' }));
    const { weighted, ...plain } = await evaluate(cluster, model, data);
    const copies = without(
      'copies',
      POLICIES.flatMap((row) => Array(row.copies).fill(row)),
    );
    const { rows, confusion, ...expected } = await evaluate(cluster, model, lines(csvOf(copies)));
    t.same([rows, weighted.confusion], [1000, confusion]);
    near(
      t,
      Object.keys(expected).map((name) => weighted[name]),
      Object.values(expected),
      1e-9,
    );
    t.strictSame(plain, await evaluate(cluster, model, lines(csvOf(without('copies', POLICIES)))));
  });
}

t.test('weights that cannot be read cost only the weighted figures', async (t) => {
  const { model } = await train(cluster, data, withFeatures({ label: 'any', weight: 'copies' }));
  const { notices, onEvent } = noticeBoard();
  const spoilt = lines(csvOf(POLICIES.with(7, { ...POLICIES[7], copies: '' })));
  t.match(await evaluate(cluster, model, spoilt, { onEvent }), { rows: 400, weighted: undefined });
  t.match(notices.at(-1), /no weighted figures/);
});

t.test('the command shows them side by side', async (t) => {
  const { write, path } = scratch(t);
  const file = write('table', ['x,w,y', '0,1,no', '1,1,no', '2,3,yes', '3,1,no', '4,1,yes', '5,1,yes']);
  await train(cluster, file, { weight: 'w', output: path('model') });
  const { stdout } = await thalweg(t, ['evaluate', path('model'), file]);
  t.match(stdout, /\naccuracy +0\.833333 +weighted 0\.875000\n/);
  t.match(stdout, /\n\nactual \\ predicted +no +yes\nno +2 +1\nyes +0 +3\n$/);
});
