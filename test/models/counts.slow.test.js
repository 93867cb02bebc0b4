import t from 'tap';
import { evaluate, train, tune } from '#src/index';
import { near } from '../support/assertions.js';
import { lines } from '../support/data.js';
import { clusterFor, predictions, sum } from '../support/training.js';
import { csvOf, POLICIES, withFeatures } from './counts-data.js';

const cluster = await clusterFor(t);
const data = lines(csvOf(POLICIES));

/** Half the deviance of y from a mean, by the textbook. */
const HALF_DEVIANCES = {
  poisson: (y, mean) => mean - y + (y && y * Math.log(y / mean)),
  gamma: (y, mean) => y / mean - Math.log(y / mean) - 1,
  tweedie: (y, mean, p = 1.3) =>
    y ** (2 - p) / ((1 - p) * (2 - p)) - (y * mean ** (1 - p)) / (1 - p) + mean ** (2 - p) / (2 - p),
};
const CASES = [
  { loss: 'poisson', label: 'claims', exposure: 'years', weight: 'copies' },
  { loss: 'gamma', label: 'size', offset: 'logYears' },
  { loss: 'tweedie', label: 'cost', exposure: 'years', power: 1.3 },
];

for (const given of CASES) {
  const options = withFeatures(given);
  const weightOf = (row) => row[given.weight] ?? 1;
  const lossOf = (model, row) => HALF_DEVIANCES[given.loss](row[given.label], model.predict(row).label);
  const meanLoss = (model) =>
    sum(POLICIES.map((row) => weightOf(row) * lossOf(model, row))) / sum(POLICIES.map(weightOf));

  t.test(
    `${given.loss}: the objective is the mean loss of the predicted means, and the penalty`,
    async (t) => {
      const { model, summary } = await train(cluster, data, { ...options, c: 0.1 });
      const squares = sum(model.weights.map((weight) => weight ** 2));
      near(t, summary.objective, meanLoss(model) + squares / 2 / (0.1 * sum(POLICIES.map(weightOf))), 1e-9);
      const means = POLICIES.map((row) => model.predict(row).label);
      t.strictSame(
        (await predictions(cluster, model, data)).map(({ label }) => label),
        means,
      );

      const metrics = await evaluate(cluster, model, data, { grid: '3x2' });
      near(t, metrics.deviance, (2 * sum(POLICIES.map((row) => lossOf(model, row)))) / 400, 1e-9);
      near(t, metrics.mae, sum(POLICIES.map((row, k) => Math.abs(row[given.label] - means[k]))) / 400, 1e-9);
      if (given.weight) near(t, metrics.weighted.deviance, 2 * meanLoss(model), 1e-9);
    },
  );

  t.test(`${given.loss}: every solver that suits it ends within its gap of one optimum`, async (t) => {
    for (const [penalty, solvers] of [
      [{ l2: 0.01 }, ['lbfgs', 'tron', 'cd', 'gd', 'admm']],
      [{ l1: 0.02, l2: 0.001 }, ['owlqn', 'cd']],
    ]) {
      const run = async (more) =>
        (await train(cluster, data, { ...options, ...penalty, grid: '2x1', ...more })).summary;
      const { objective: least } = await run({ solver: 'newton', gap: 0 });
      for (const solver of solvers) {
        const { objective, converged } = await run({ solver });
        t.ok(converged && Math.abs(objective / least - 1) <= 1e-6, `${solver}: ${objective} for ${least}`);
      }
      for (const maxIterations of [1, 2, 3]) {
        const { objective, gap, gapIsProven } = await run({
          solver: solvers[0],
          maxIterations,
          intercept: true,
        });
        t.ok(
          !gapIsProven || gap * objective >= objective - least,
          `the gap after ${maxIterations} is a bound`,
        );
      }
    }
  });

  t.test(`${given.loss}: held-out rows keep their offsets`, async (t) => {
    const { summary } = await tune(cluster, data, { ...options, values: [0.01, 1], folds: 3 });
    const whole = await train(cluster, data, {
      ...options,
      validation: data,
      c: 1,
      weighValidation: Boolean(given.weight),
    });
    near(t, whole.summary.validationLoss, meanLoss(whole.model), 1e-9);
    near(t, summary.heldOut.loss / meanLoss(whole.model), 1.02, 0.03);
    if (!given.weight) near(t, summary.heldOut.deviance, 2 * summary.heldOut.loss, 1e-9);
  });
}

t.test('with only an intercept, the rate is the total count over the total exposure', async (t) => {
  const { model } = await train(cluster, lines('n,years / 0,1 / 3,2 / 7,5'), {
    label: 'n',
    exposure: 'years',
  });
  t.equal(model.loss, 'poisson');
  near(t, model.predict({ years: 4 }).label, 5, 1e-9);
});

t.test("the default penalty does not depend on the labels' unit", async (t) => {
  for (const given of CASES.slice(1)) {
    const inCents = lines(csvOf(POLICIES.map((row) => ({ ...row, [given.label]: 100 * row[given.label] }))));
    const [a, b] = await Promise.all(
      [data, inCents].map((each) => train(cluster, each, withFeatures(given))),
    );
    near(t, b.model.weights, a.model.weights, 1e-6);
  }
});

t.test('what cannot work is refused, with its line', async (t) => {
  const table = (row) => `y,x,e / 1,2,1 / ,5,1 / ${row}`;
  for (const [text, options, message] of [
    [
      table('-1,3,1'),
      { loss: 'poisson' },
      /data:4: the label is -1, and those of the poisson loss must be 0 or more/,
    ],
    ['1 1:1 / 0 1:2', { loss: 'gamma' }, /data:2: the label is 0, .* above 0/],
    ['0 1:1 / 0 1:2', { loss: 'tweedie' }, /every label .* is 0/],
    [table('1,3,0'), { exposure: 'e' }, /data:4: in column "e", "0" is an exposure that is not above 0/],
    [table('1,3,'), { exposure: 'e' }, /data:4: .* is no exposure/],
    [table('1,3,5000'), { offset: 'e' }, /data:4: .* give --exposure/],
    [table('1,3,1'), { offset: 'e', weight: 'e' }, /only one of/],
    [table('1,3,1'), { offset: 'e', loss: 'squared' }, /is for the poisson/],
    [table('1,3,1'), { power: 2 }, /above 1 and below 2/],
    [table('1,3,1'), { power: 1.5, loss: 'gamma' }, /is for the tweedie/],
    [table('1,3,1'), { loss: 'poisson', solver: 'dual-cd' }, /dual-cd needs/],
  ])
    await t.rejects(train(cluster, lines(text), text[0] === 'y' ? { label: 'y', ...options } : options), {
      name: 'InputError',
      message,
    });
});
