import { fileURLToPath } from 'node:url';
import t from 'tap';
import { evaluate, recommend, train } from '#src/index';
import { near } from '../support/assertions.js';
import { lines, tableT } from '../support/data.js';
import { thalweg } from '../support/processes.js';
import { clusterFor, collect, exported, noticeBoard, predictions, sum } from '../support/training.js';
import { scorer, tastes } from './data.js';

const cluster = await clusterFor(t);
const pairs = tastes({ users: 600, items: 60, each: 6 });
const held = [...tastes({ users: 400, items: 66, each: 3, seed: 2 }), 'nobody,i1', 'u500,nothing'];

for (const [loss, factors] of [
  ['bpr', 0],
  ['bpr', 4],
  ['als', 5],
]) {
  t.test(`${loss} with ${factors} factors agrees with brute force`, async (t) => {
    const { model } = await train(cluster, lines(pairs), { loss, factors, maxIterations: 15 });
    const json = await exported(model);
    const [score, had] = [scorer(json), new Set(pairs)];
    const bestFor = (user) =>
      json.items
        .filter((item) => !had.has(`${user},${item}`))
        .sort((a, b) => score(user, b) - score(user, a))
        .slice(0, 10)
        .map((item) => `${user},${item}`);

    const listed = (await collect(recommend(cluster, model, { grid: '2x3' }))).flat();
    t.equal(
      listed.map(({ user, item }) => `${user},${item}`).join(' '),
      json.users.flatMap(bestFor).join(' '),
    );
    t.ok(listed.every((each) => Math.abs(each.score - score(each.user, each.item)) < 1e-12));

    const users = json.users.filter((user) => held.some((pair) => pair.startsWith(`${user},`)));
    const figuresOf = (user, length) => {
      const wanted = new Set(held.filter((pair) => pair.startsWith(`${user},`)));
      const hits = bestFor(user)
        .slice(0, length)
        .map((pair) => Number(wanted.has(pair)));
      const gain = (each) => sum(each.map((hit, place) => hit / Math.log2(place + 2)));
      return [
        sum(hits) / length,
        sum(hits) / wanted.size,
        gain(hits) / gain(Array(Math.min(length, wanted.size)).fill(1)),
      ];
    };
    const metrics = await evaluate(cluster, model, lines(held), { top: 2 });
    t.match(metrics, { rows: held.length, users: 401 });
    for (const length of [2, 10]) {
      const each = users.map((user) => figuresOf(user, length));
      for (const [k, name] of ['precision', 'recall', 'ndcg'].entries())
        near(t, metrics[`${name}At${length}`], sum(each.map((figures) => figures[k])) / 401, 1e-12);
    }
    t.strictSame(
      model.recommend({ user: 'u7' }),
      listed.filter(({ user }) => user === 'u7'),
    );

    const { notices, onEvent } = noticeBoard();
    const scored = await predictions(cluster, model, lines('u7,i3 / nobody,nothing / u1,i5'), { onEvent });
    [score('u7', 'i3'), 0, score('u1', 'i5')].forEach((wanted, k) =>
      t.ok(Math.abs(scored[k].label - wanted) < 1e-12),
    );
    t.match(notices, [
      /first row is read as a pair/,
      /1 row of data has a user that the model has not seen/,
      /an item .* "nothing"/,
    ]);
  });
}

t.test('the command recommends from a model file of format 1', async (t) => {
  const model = fileURLToPath(new URL('../fixtures/models/format-1-ranking.model', import.meta.url));
  const run = (...flags) => thalweg(t, ['recommend', model, '--threads', 1, ...flags]);
  const [all, one, nobody] = await Promise.all([run(), run('--user', '007', '--top', 1), run('--user', '7')]);
  t.equal(all.stdout, 'ann\tjam\t-1.75\n007\tjam\t2.25\n007\ttea\t-0.5\n');
  t.equal(one.stdout, '007\tjam\t2.25\n');
  t.match(nobody, { status: 2, stderr: /has no user "7"/ });
});

t.test('other models do not recommend', async (t) => {
  const { model } = await train(cluster, lines(tableT()));
  await t.rejects(collect(recommend(cluster, model)), { name: 'InputError', message: /--loss als/ });
  t.throws(() => model.recommend({ user: 'a' }), { name: 'InputError', message: /--loss als/ });
});
