/** The settings that every model takes. */
import t from 'tap';
import { train } from '#src/index';
import { near } from '../support/assertions.js';
import { lines } from '../support/data.js';
import { examplesOf, isKinked, lossOf, mean, MODELS, objectiveOf } from '../support/models.js';
import { clusterFor, exported } from '../support/training.js';

const cluster = await clusterFor(t, { threads: 1 });
const penalised = ({ weights, factors = [] }) => [...weights, ...factors].flat();

/** Each of these goes the same ways as a model that is left. */
const REPEATS = process.env.THALWEG_TEST_ALL
  ? []
  : ['softmax', 'one-vs-rest hinge', 'factorized squared', 'factorized quantile'];

for (const [name, { text, settings }] of Object.entries(MODELS)) {
  if (REPEATS.includes(name)) continue;
  t.test(name, async (t) => {
    const run = async (options, data = text) => {
      const { model, summary } = await train(cluster, lines(data), { ...settings, grid: '1x1', ...options });
      return { model, ...summary, json: await exported(model) };
    };
    const accuracy = settings.factors || isKinked(settings) ? 1e-3 : 1e-6;
    const usual = await run();

    const warm = await run({ init: usual.model, maxIterations: 0, grid: '3x2' });
    near(
      t,
      [...warm.json.intercept, ...penalised(warm.json)],
      [...usual.json.intercept, ...penalised(usual.json)],
      1e-12,
      'init gives the starting point',
    );
    const again = await run({ init: usual.model });
    near(t, again.objective / usual.objective, 1, accuracy, 'a warm start ends where a cold one does');
    if (!isKinked(settings)) t.ok(again.iterations <= 1, 'and at once');

    const narrow = await run({ precision: 'f32' });
    t.ok(narrow.converged, 'f32 converges');
    near(t, narrow.objective / usual.objective, 1, accuracy, 'to the same objective');
    t.strictSame(penalised(narrow.json).map(Math.fround), penalised(narrow.json), 'with 32-bit weights');

    const few = { maxIterations: 8 };
    const sparse = await run({ l1: 0.02, ...few });
    near(t, sparse.objective, objectiveOf(sparse.json, text, { ...settings, l1: 0.02 }), 1e-10, 'with L1');
    t.ok(penalised(sparse.json).includes(0), 'which gives exact zeros');

    const bounded = run({ lower: -0.05, upper: 0.1, ...few });
    if (name === 'softmax on two classes') await t.rejects(bounded, /takes no bounds; use the logistic loss/);
    else {
      const w = penalised((await bounded).json);
      near(t, [Math.min(...w), Math.max(...w)], [-0.05, 0.1], 1e-15, 'the bounds hold and are reached');
    }

    const rotated = await run({ batches: 2, ...few });
    near(
      t,
      rotated.objective,
      objectiveOf(rotated.json, text, settings),
      1e-10,
      'batches report all the rows',
    );

    const held = text.slice(40);
    const watched = await run({ validation: lines(held), ...few }, text.slice(0, 40));
    const losses = examplesOf(held).map((example) => lossOf(watched.json, example, settings.quantile));
    near(t, watched.validationLoss, mean(losses), 1e-10, 'the validation loss');
  });
}

t.test('a model of another shape is refused as a start', async (t) => {
  const start = (name, options) =>
    train(cluster, lines(MODELS[name].text), { ...MODELS[name].settings, maxIterations: 1, ...options });
  for (const [from, to, message] of [
    ['softmax', 'hinge', /the classes -1, 2, 5, and this job the classes -1, 1/],
    ['hinge', 'factorized logistic', /1 weights a feature, and this job 3/],
    ['factorized squared', 'factorized quantile', /4 weights a feature, and this job 3/],
  ])
    await t.rejects(start(to, { init: (await start(from)).model }), { name: 'InputError', message });
});
