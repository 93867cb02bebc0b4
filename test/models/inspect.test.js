import { fileURLToPath } from 'node:url';
import t from 'tap';
import { inspect, train } from '#src/index';
import { lines, scratch } from '../support/data.js';
import { thalweg } from '../support/processes.js';
import { clusterFor, exported } from '../support/training.js';

const fixture = (name) => fileURLToPath(new URL(`../fixtures/${name}`, import.meta.url));
const bySize = (key) => (a, b) => Math.abs(b[key]) - Math.abs(a[key]);

for (const name of [
  ...['dense-f64', 'sparse-f32', 'softmax', 'factorized', 'ranking'].map(
    (kind) => `models/format-1-${kind}.model`,
  ),
  'liblinear/one-vs-rest.txt',
]) {
  t.test(`${name} shows what a sort of its export does`, async (t) => {
    const { classes, base, users, items, intercept, weights, factors } = await exported(fixture(name));
    const names = users && [...users.map((id) => `user=${id}`), ...items.map((id) => `item=${id}`)];
    const nameOf = (j) => names?.[j] ?? String(j + base);
    const all = weights.flatMap((row, j) =>
      row.map((weight, k) => ({ feature: nameOf(j), ...(row.length > 1 && { class: classes[k] }), weight })),
    );
    const sorted = all.filter(({ weight }) => weight !== 0).sort(bySize('weight'));
    for (const top of [0, 1, 3, 1000])
      t.strictSame((await inspect(fixture(name), { top })).largestWeights, sorted.slice(0, top));

    const found = await inspect(fixture(name), { top: 2 });
    const nonzeroWeights = [weights, factors].flat(2).filter(Boolean).length;
    t.has(found, { classes, intercept, features: weights.length, nonzeroWeights });
    const longest = factors
      ?.map((row, j) => ({ feature: nameOf(j), norm: Math.hypot(...row) }))
      .sort(bySize('norm'));
    const short = (list) => list?.slice(0, 2).map(({ feature, norm }) => [feature, norm.toPrecision(12)]);
    t.strictSame(short(found.largestFactors), short(longest));
  });
}

t.test("a table's weights have the names of its columns, values and classes", async (t) => {
  const data = lines(
    'sky,wind,go / sun,1,yes / sun,3,yes / rain,2,no / rain,3,no / fog,2,maybe / fog,1,maybe',
  );
  const { model } = await train(await clusterFor(t, { threads: 1 }), data, { label: 'go' });
  const { label, classes, largestWeights } = await inspect(model, { top: 3 });
  t.same([label, classes], ['go', ['maybe', 'no', 'yes']]);
  const pairs = largestWeights.map((each) => `${each.feature} ${each.class}`);
  t.same(pairs.sort(), ['sky=fog maybe', 'sky=rain no', 'sky=sun yes']);
});

t.test('bad options are refused', async (t) => {
  const model = fixture('liblinear/regression.txt');
  await t.rejects(inspect(model, { top: -1 }), { name: 'InputError', message: /top must be/ });
  await t.rejects(inspect(model, { tpo: 1 }), { name: 'InputError', message: /no option named tpo/ });
});

t.test('the command prints two tables', async (t) => {
  const text = 'solver_type L2R_LR / nr_class 2 / label 2 4 / nr_feature 3 / bias 2 / w / 0.5 / 0 / -3 / 1';
  const { stdout } = await thalweg(t, ['inspect', scratch(t).write('model', text.split(' / '))]);
  t.match(stdout, /^loss +logistic\nclasses +2, 4\n.*\nintercept +-2\n\n/s);
  t.match(stdout, /\nfeature +weight towards 4\n3 +3\n1 +-0.5\n$/);
});
