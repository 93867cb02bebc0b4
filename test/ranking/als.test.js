import t from 'tap';
import { evaluate, train, tune } from '#src/index';
import { near } from '../support/assertions.js';
import { lines, needsRealData, seeded } from '../support/data.js';
import { clusterFor, dot, exported, sum } from '../support/training.js';
import { lastFm, leastSquares, tastes } from './data.js';

const cluster = await clusterFor(t);
const rows = tastes({ users: 30, items: 24, each: 6 });
const plays = rows.map((_, k) => [1, 3, 40, 0, 2][k % 5]);
const data = lines(['user,item', ...rows]);
const weighed = lines(['plays,user,item', ...rows.map((row, k) => `${plays[k]},${row}`)]);
const pairs = new Set(rows);
const ALS = { loss: 'als', factors: 3, confidence: 4, c: 0.5 };

/** The confidence and the preference of each pair, by the documented rule. */
function cellsOf(isWeighted) {
  const totals = new Map();
  rows.forEach((row, k) => totals.set(row, isWeighted ? (totals.get(row) ?? 0) + plays[k] : 1));
  const positive = [...totals.values()].filter(Boolean);
  const typical = Math.exp(sum(positive.map(Math.log)) / positive.length);
  return (user, item) => {
    const weight = totals.get(`${user},${item}`);
    return weight ? [1 + 3 * Math.log2(1 + weight / typical), 1] : [1, 0];
  };
}

for (const [table, more] of [
  [data, {}],
  [data, { grid: '40x7' }],
  [weighed, { weight: 'plays', grid: '3x2' }],
]) {
  t.test(`three sweeps with ${JSON.stringify(more)}`, async (t) => {
    const { model, summary } = await train(cluster, table, { ...ALS, ...more, maxIterations: 3 });
    const { users, items, factors, weights } = await exported(model);
    const [xs, ys, cell] = [
      factors.slice(0, users.length),
      factors.slice(users.length),
      cellsOf(more.weight),
    ];
    const best = items.map((item) => leastSquares(xs, (u) => cell(users[u], item), 2));
    near(t, ys.flat(), best.flat(), 1e-6, 'the last half-sweep agrees with a dense solve');
    const lossOf = (x, y, [c, p]) => c * (p - dot(x, y)) ** 2;
    const loss = sum(xs.flatMap((x, u) => ys.map((y, i) => lossOf(x, y, cell(users[u], items[i])))));
    near(t, summary.objective, (loss + 2 * dot(factors.flat(), factors.flat())) / (2 * pairs.size), 1e-7);
    t.notOk(weights.flat().some(Boolean), 'there are no biases');
  });
}

t.test('the objective never rises, and a run ends about as near its limit as it says', async (t) => {
  const table = lines(tastes({ users: 400, items: 300, each: 12 }));
  const [usual, long] = await Promise.all(
    [{}, { gap: 1e-6, maxIterations: 1000 }].map(
      async (more) => (await train(cluster, table, { loss: 'als', ...more })).summary,
    ),
  );
  t.match(usual, {
    converged: true,
    reason: 'gap-tolerance',
    gapIsProven: false,
    solver: 'als',
    warnings: { length: 0 },
  });
  t.ok(long.history.every((value, k) => k === 0 || value <= long.history[k - 1]));
  t.ok(usual.gap <= 1e-2 && usual.objective / long.objective - 1 < 1e-2);
  t.ok(usual.iterations < long.iterations);
});

t.test('the number of actors changes no bit, and the seed and f32 do', async (t) => {
  const digestWith = async (more) =>
    (await train(cluster, data, { ...ALS, maxIterations: 4, ...more })).summary.digest;
  const digests = await Promise.all([{}, { grid: '5x1' }, { seed: 1 }, { precision: 'f32' }].map(digestWith));
  t.same([digests[0] === digests[1], new Set(digests).size], [true, 3]);
});

t.test('the defaults suit tiny and full tables', async (t) => {
  const small = 'ann,tea / ann,jam / bo,tea / bo,jam / cy,tea / di,rye / di,oats / ed,rye';
  const { model } = await train(cluster, lines(small), { loss: 'als' });
  t.same(
    ['cy', 'ed'].map((user) => model.recommend({ user })[0].item),
    ['jam', 'oats'],
  );
  for (const text of ['a,x', 'a,x / a,y / b,x / b,y']) {
    const full = await train(cluster, lines(text), { loss: 'als' });
    t.ok(full.summary.converged && full.model.predict({ 1: 1, [full.summary.users + 1]: 1 }).label > 0.5);
  }
  t.match((await train(cluster, lines(small), { loss: 'als', l2: 10 })).summary.warnings, [/every factor/]);
});

t.test('a few very popular items do not take all the factors', async (t) => {
  const random = seeded(2);
  const table = lines(
    Array.from({ length: 12_000 }, (_, k) => `u${k % 3000},i${Math.floor(1000 ** (random() ** 1.5))}`),
  );
  const ndcgWith = async (options) =>
    (await train(cluster, table, { ...options, holdout: 0.2 })).summary.heldOut.ndcgAt10;
  const [ours, popularity] = [await ndcgWith({ loss: 'als' }), await ndcgWith({ loss: 'bpr', factors: 0 })];
  t.ok(ours > 0.6 * popularity, `${ours} of the ${popularity} that is the best there is`);
});

t.test('a column that is ignored is neither an ID nor warned of', async (t) => {
  const { summary } = await train(cluster, lines('a,b,c / 1,p,x / 2,p,y / 3,q,y'), {
    loss: 'als',
    header: true,
    ignore: ['a'],
  });
  t.match(summary, { users: 2, items: 2, warnings: { length: 0 } });
});

for (const loss of ['als', 'bpr']) {
  t.test(`a hold-out of pairs under ${loss} is measured as a file of them would be`, async (t) => {
    const all = [...new Set(tastes({ users: 200, items: 60, each: 10 })), 'lone,i1'];
    const options = { loss, factors: 3, holdout: 0.25 };
    const { model, summary } = await train(cluster, lines(all), options);
    const isHeld = (pair) =>
      model.recommend({ user: pair.split(',')[0], only: [pair.split(',')[1]] }).length > 0;
    const { loss: shortfall, weight, ...metrics } = summary.heldOut;
    t.strictSame(metrics, await evaluate(cluster, model, lines(all.filter(isHeld))));
    t.same([summary.rows + weight, shortfall, isHeld('lone,i1')], [all.length, 1 - metrics.ndcgAt10, false]);
    near(t, metrics.rows / all.length, 0.25, 0.02);
    t.ok(metrics.recallAt10 > 0.4, 'chance gives 0.19');
    t.not(
      (await train(cluster, lines(all), { ...options, seed: 1 })).summary.heldOut.recallAt10,
      metrics.recallAt10,
    );
  });
}

t.test('what cannot work is refused', async (t) => {
  const withWeight = (text) => [{ weight: 'n' }, lines(`user,item,n / a,x,0 / ${text}`)];
  for (const [message, options, table = data] of [
    [/l1 does not apply to the als/, { l1: 0.1 }],
    [/bounds do not apply/, { lower: 0 }],
    [/does not take lbfgs/, { solver: 'lbfgs' }],
    [/needs the als loss/, { loss: 'bpr', solver: 'als' }],
    [/at least one factor/, { factors: 0 }],
    [/confidence must be from 1/, { confidence: 0.5 }],
    [/only the als loss/, { loss: 'bpr', confidence: 2 }],
    [/use a hold-out/, { folds: 3 }],
    [/takes none of the pairs/, { holdout: 0.5 }, lines('a,x / b,y')],
    [/data:3: in column "n", "-2" is a negative weight/, ...withWeight('b,x,-2')],
    [/data:3: .*"many"/, ...withWeight('b,x,many')],
    [/every weight in data is 0/, ...withWeight('b,x,0')],
    [/no column "n"/, { weight: 'n' }],
    [/give --loss als/, { loss: undefined }],
  ])
    await t.rejects(train(cluster, table, { loss: 'als', ...options }), { name: 'InputError', message });
  await t.rejects(tune(cluster, data, { loss: 'als' }), { name: 'InputError', message: /hold-out/ });
});

t.test('the defaults reach a precision of 0.185 on Last.fm', needsRealData, async (t) => {
  for (const first of [4, 1]) {
    const [training, held] = lastFm(first);
    const { model } = await train(cluster, training, { loss: 'als' });
    const { precisionAt10 } = await evaluate(cluster, model, held);
    t.ok(precisionAt10 >= 0.185, `${precisionAt10}`);
  }
});
