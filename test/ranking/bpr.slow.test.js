import { fileURLToPath } from 'node:url';
import t from 'tap';
import { evaluate, train } from '#src/index';
import { startScoring } from '#src/jobs/scoring';
import { setUpRanking } from '#src/jobs/ranking/set-up';
import { VectorSpace } from '#src/vector/space';
import { near } from '../support/assertions.js';
import { lines, needsRealData } from '../support/data.js';
import { clusterFor, exported, fit, sum } from '../support/training.js';
import { lastFm, scorer, tastes } from './data.js';

const modules = [fileURLToPath(new URL('../fixtures/samplers.js', import.meta.url))];
const cluster = await clusterFor(t, { threads: 2, modules });
const pairs = [...new Set(tastes({ users: 11, items: 18, each: 5 }))];
const data = lines(pairs);
const BPR = { loss: 'bpr', factors: 3, maxIterations: 5 };

/** The objective at a visit, and a point at which to take it. */
async function posed(t, settings) {
  const job = startScoring(cluster, {});
  t.teardown(() => job.close(true));
  const given = { ...BPR, solver: 'lbfgs', ...settings };
  const { problem } = (await setUpRanking(job, { data: [data] }, given)).formulation;
  const random = (seed) => new VectorSpace(job, problem.start.layout).random({ seed }).minus(0.5).times(0.2);
  return { at: (visit, x) => problem.objectiveAt(visit, 0).evaluate(x.persist()), random };
}

for (const settings of [
  { negatives: 3 },
  { solver: 'adagrad' },
  { factors: 0, batches: 2 },
  { sampler: 'lastTwo', negatives: 3 },
]) {
  t.test(`the gradient matches finite differences on 3x2: ${JSON.stringify(settings)}`, async (t) => {
    const { at, random } = await posed(t, { ...settings, grid: '3x2' });
    const unit = settings.solver ? 1 / pairs.length : 1;
    const [x, d, h] = [random(1).times(unit), random(2).times(unit), 1e-5];
    const claimed = await (await at(1, x)).gradient.dot(d);
    const [up, down] = [await at(1, x.plus(d.times(h))), await at(1, x.minus(d.times(h)))];
    t.ok(Math.abs((up.value - down.value) / (2 * h) / claimed - 1) < 1e-6);
  });
}

for (const settings of [{ batches: 2 }, { sampler: 'anyMissing' }]) {
  t.test(
    `negatives follow the seed and the visit, and not the grid: ${JSON.stringify(settings)}`,
    async (t) => {
      const valueAt = async (visit, more) => {
        const { at, random } = await posed(t, { ...settings, grid: '1x1', ...more });
        return (await at(visit, random(1))).value;
      };
      const first = await valueAt(1);
      t.ok(Math.abs((await valueAt(1, { grid: '20x3' })) - first) < 1e-12);
      t.not(await valueAt(3), first);
      t.not(await valueAt(1, { seed: 1 }), first);
    },
  );
}

t.test('the default sampler draws what a filter of the missing items would', async (t) => {
  const digestWith = async (more) => (await train(cluster, data, { ...BPR, ...more })).summary.digest;
  t.equal(await digestWith({}), await digestWith({ sampler: 'anyMissing' }));
});

t.test("the objective weighs a sampler's negatives by their shares", async (t) => {
  const { model, summary } = await train(cluster, data, { ...BPR, sampler: 'lastTwo', negatives: 3, l2: 0 });
  const json = await exported(model);
  const score = scorer(json);
  const lossOf = ([user, item]) =>
    sum(
      json.items
        .slice(-2)
        .map((other, k) => [0.25, 0.75][k] * Math.log1p(Math.exp(score(user, other) - score(user, item)))),
    );
  const expected = sum(pairs.map((pair) => lossOf(pair.split(',')))) / pairs.length;
  t.ok(Math.abs(summary.objective - expected) < 1e-12);
});

t.test('a weight counts by its strength', async (t) => {
  const weighed = lines(['user,item,plays', ...pairs.map((pair, k) => `${pair},${[1, 4, 16, 0][k % 4]}`)]);
  const { model, summary } = await train(cluster, weighed, {
    ...BPR,
    weight: 'plays',
    sampler: 'lastTwo',
    negatives: 2,
    l2: 0,
  });
  const json = await exported(model);
  const [score, plays] = [scorer(json), pairs.map((_, k) => [1, 4, 16, 0][k % 4])];
  const typical = Math.exp(sum(plays.filter(Boolean).map(Math.log)) / plays.filter(Boolean).length);
  const strengths = plays.map((count) => Math.log2(1 + count / typical));
  const lossOf = ([user, item]) =>
    sum(
      json.items
        .slice(-2)
        .map((other, k) => [0.25, 0.75][k] * Math.log1p(Math.exp(score(user, other) - score(user, item)))),
    );
  near(
    t,
    summary.objective,
    sum(pairs.map((pair, k) => strengths[k] * lossOf(pair.split(',')))) / sum(strengths),
    1e-7,
  );
});

t.test('a normal run ends with no warning, and one that is cut short has one', async (t) => {
  const table = lines(['user,item', ...pairs]);
  t.match((await train(cluster, table, { loss: 'bpr' })).summary, {
    reason: 'schedule-ended',
    iterations: 40,
    warnings: { length: 0 },
  });
  t.match((await train(cluster, table, BPR)).summary, {
    reason: 'max-iterations',
    warnings: [/not converged/],
  });
});

t.test('a user who has every item is skipped and counted', async (t) => {
  const { summary, notices, w } = await fit(cluster, lines('A 1 / A 2 / B 1'), { loss: 'bpr', factors: 0 });
  t.match(summary, { skippedUsers: 1, users: 2, items: 2 });
  t.equal(summary.warnings[0], '1 user has every item and is skipped');
  t.ok(notices.includes(summary.warnings[0]));
  t.ok(w[2] > 0 && w[3] < 0);
});

t.test('other solvers lower the objective too', async (t) => {
  for (const more of [
    { solver: 'lbfgs' },
    { solver: 'gd' },
    { solver: 'owlqn', l1: 1e-4 },
    { precision: 'f32' },
  ]) {
    const { summary } = await train(cluster, data, {
      ...BPR,
      negatives: 20,
      maxIterations: 15,
      c: 5,
      ...more,
    });
    t.ok(summary.objective < 0.65, JSON.stringify(more));
  }
});

t.test('what cannot work is refused', async (t) => {
  for (const [options, message, table = data] of [
    [{ sampler: 'stranger' }, /not a user and an item/],
    [{ sampler: 'negativeWeight' }, /the weight -1/],
    [{ sampler: 'lastTwo' }, /at most 1/],
    [{ sampler: 'none' }, /no negative example/],
    [{ standardize: true }, /does not apply/],
    [{ solver: 'tron' }, /second derivatives/],
    [{ loss: 'logistic', negatives: 2 }, /only the bpr loss/],
    [{}, /nothing to rank/, lines('A 1 / B 1')],
    [{}, /has no rows/, lines('user,item')],
  ])
    await t.rejects(train(cluster, table, { ...BPR, ...options }), { name: 'InputError', message });
});

t.test('the defaults reach a precision of 0.15 on Last.fm', needsRealData, async (t) => {
  const [training, held] = lastFm(4);
  const { model } = await train(cluster, training, { loss: 'bpr', factors: 32 });
  const { precisionAt10 } = await evaluate(cluster, model, held);
  t.ok(precisionAt10 >= 0.15, `${precisionAt10}`);
});
