import { fileURLToPath } from 'node:url';
import t from 'tap';
import { evaluate, inspect, loadModel, recommend, train } from '#src/index';
import { near } from '../support/assertions.js';
import { lines, seeded } from '../support/data.js';
import { clusterFor, collect, exported, fit, noticeBoard } from '../support/training.js';

const cluster = await clusterFor(t);
const random = seeded(1);
/** A user gives 4 or 5 to the items of its own parity, and 1 or 2 to the rest. */
const ratings = Array.from({ length: 4000 }, (_, k) => {
  const [user, item] = [1 + (k % 80), 101 + Math.floor(90 * random())];
  return { user, item, rating: ((user + item) % 2 ? 1 : 4) + Math.floor(2 * random()), when: 1e9 + k };
});
const tableOf = (header, fields, rows = ratings) =>
  lines([header, ...rows.map((row) => fields.map((name) => row[name]).join())]);
const OPTIONS = { label: 'rating', factors: 2 };

for (const [header, fields, [user, item], more] of [
  ['user,item,rating', ['user', 'item', 'rating'], ['user', 'item']],
  ['rating,movieId,timestamp,userId', ['rating', 'item', 'when', 'user'], ['userId', 'movieId']],
  ['pupil,teacher,rating', ['user', 'item', 'rating'], ['pupil', 'teacher'], { holdout: 0.1 }],
  ['a,b,rating', ['item', 'user', 'rating'], ['b', 'a'], { user: 'b' }],
]) {
  t.test(`a table of ${header}`, async (t) => {
    const { model, summary } = await train(cluster, tableOf(header, fields), { ...OPTIONS, ...more });
    t.match(summary, { loss: 'squared', features: 170, converged: true });
    t.ok(
      (await evaluate(cluster, model, tableOf(header, fields))).rmse < 0.8,
      'the mean gives 1.58, and the noise alone 0.5',
    );

    const had = ratings.filter((row) => row.user === 7).map((row) => row.item);
    const scoreOf = (id) => model.predict({ [user]: 7, [item]: id }).label;
    const others = Array.from({ length: 90 }, (_, k) => 101 + k).filter((id) => !had.includes(id));
    const wanted = others.sort((a, b) => scoreOf(b) - scoreOf(a)).slice(0, 10);
    const [list] = await collect(recommend(cluster, model, { user: '7' }));
    t.same(
      list.map((each) => each.item),
      wanted.map(String),
    );
    near(
      t,
      list.map(({ score }) => score),
      wanted.map(scoreOf),
      1e-12,
    );
    for (const request of [{ items: ['102', '104', '106'] }, { similar: '102' }])
      t.ok(model.recommend(request).every((each) => each.item % 2 === 0));
  });
}

t.test('with two classes of text, a warning says which is ranked by', async (t) => {
  const rows = ratings.map((row) => ({ ...row, rating: row.rating > 3 ? 'liked' : 'skipped' }));
  const { model } = await train(cluster, tableOf('user,item,rating', ['user', 'item', 'rating'], rows), {
    ...OPTIONS,
    maxIterations: 1,
  });
  const { notices, onEvent } = noticeBoard();
  model.recommend({ user: '7', onEvent });
  t.match(notices, [/by the chance of "skipped"/]);
});

t.test('a given penalty keeps its meaning', async (t) => {
  const { model } = await train(cluster, tableOf('user,item,rating', ['user', 'item', 'rating']), {
    ...OPTIONS,
    c: 2,
    maxIterations: 1,
  });
  t.equal((await inspect(model)).settings.l2, 1 / 8000);
});

t.test('other tables keep their numbers, and other features stay', async (t) => {
  const featuresOf = async (header, fields, more) => {
    const { model } = await fit(cluster, tableOf(header, fields), { ...OPTIONS, maxIterations: 1, ...more });
    t.throws(() => model.recommend({ user: '7' }), /cannot recommend/);
    return (await exported(model)).features;
  };
  const three = ['user', 'item', 'rating'];
  t.same(await featuresOf('x1,x2,y', three, { label: 'y', loss: 'squared' }), ['x1', 'x2']);
  t.same(await featuresOf('user,item,rating', three, { factors: 0 }), ['user', 'item']);
  t.match((await featuresOf('user,item,rating,price', [...three, 'when'])).slice(-2), ['item=190', 'price']);
});

t.test('stored models of ratings and of als still open', async (t) => {
  const load = (name) =>
    loadModel(fileURLToPath(new URL(`../fixtures/models/${name}.model`, import.meta.url)));
  const [rated, als] = await Promise.all(['format-4-ratings', 'format-3-als'].map(load));
  const [best, ...rest] = rated.recommend({ user: 'cy' });
  t.same([best.item, rest.map(({ item }) => item)], ['jam', ['rye']]);
  near(t, best.score, rated.predict({ user: 'cy', item: 'jam' }).label, 1e-12);
  t.same(
    als.recommend({ items: ['tea'] }).map(({ item }) => item),
    ['jam', 'rye'],
  );
});
