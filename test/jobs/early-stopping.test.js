import t from 'tap';
import { train } from '#src/index';
import { near } from '../support/assertions.js';
import { lines, synthetic } from '../support/data.js';
import { objectiveOf } from '../support/reference.js';
import { clusterFor, fit } from '../support/training.js';

const cluster = await clusterFor(t, { threads: 1 });
const text = synthetic({ rows: 200, features: 30, perRow: 10 });
const [data, held] = [lines(text.slice(0, 100)), text.slice(100)];
const overfitting = { loss: 'logistic', l2: 1e-6, grid: '3x2' };

for (const more of [
  { solver: 'lbfgs', patience: 3 },
  { solver: 'lbfgs' },
  { solver: 'gd', patience: 2 },
  { solver: 'owlqn', l1: 1e-5, patience: 3 },
  { solver: 'lbfgs', batches: 2, patience: 3 },
]) {
  t.test(`the best model is returned, with ${JSON.stringify(more)}`, async (t) => {
    const losses = [];
    const onEvent = ({ event, validationLoss }) => event === 'iteration' && losses.push(validationLoss);
    const settings = { ...overfitting, ...more };
    const found = await fit(cluster, data, { ...settings, validation: lines(held), onEvent });
    const least = Math.min(...losses);
    const iterations = losses.indexOf(least) + (more.patience ?? 10);
    t.match(found.summary, { reason: 'early-stopping', converged: false, validationLoss: least, iterations });
    t.ok(least < losses.at(-1), 'the last model is worse');
    const padded = { ...found, w: [...found.w, ...new Array(30).fill(0)] };
    near(t, objectiveOf(held, padded, { loss: 'logistic' }), least, 1e-12, "the loss is the model's");
    near(
      t,
      found.summary.objective,
      objectiveOf(text.slice(0, 100), found, settings),
      1e-12,
      'so is the objective',
    );
  });
}

t.test('validation data changes no step', async (t) => {
  const digestOf = async (more) =>
    (await train(cluster, data, { l2: 0.1, solver: 'lbfgs', ...more })).summary.digest;
  t.equal(await digestOf({ validation: lines(held), patience: 1000 }), await digestOf());
});

t.test('validation data of other classes is refused', async (t) => {
  await t.rejects(train(cluster, data, { validation: lines('1 1:1 / 2 1:1') }), {
    name: 'InputError',
    message: /not among the training data's classes/,
  });
});

t.test('a run that converges past its lowest validation loss says how to get that model', async (t) => {
  const options = { l2: 1e-3, validation: lines(held), patience: 1000 };
  const { summary, notices } = await fit(cluster, data, options);
  const [, limit, least] = /a limit of (\d+) iterations gives the model that had (\S+)/.exec(
    notices.join('\n'),
  );
  const { validationLoss } = (await train(cluster, data, { ...options, maxIterations: Number(limit) }))
    .summary;
  t.ok(summary.converged && validationLoss < summary.validationLoss);
  near(t, validationLoss, Number(least), 1e-4);
});
