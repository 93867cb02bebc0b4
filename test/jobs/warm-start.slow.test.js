import t from 'tap';
import { train } from '#src/index';
import { near } from '../support/assertions.js';
import { lines, synthetic, tableT } from '../support/data.js';
import { gridFor, SOLVERS } from '../support/solvers.js';
import { clusterFor, fit } from '../support/training.js';

const cluster = await clusterFor(t, { threads: 1 });
const dataFor = (loss) =>
  lines(synthetic({ rows: 200, features: 12, perRow: 5, regression: loss === 'squared' }));
const data = dataFor('logistic');

for (const settings of [
  { loss: 'logistic', solver: 'lbfgs' },
  { loss: 'logistic', solver: 'tron', intercept: false },
  { loss: 'squared', solver: 'lbfgs', standardize: true },
  { loss: 'squared', solver: 'owlqn', l1: 0.01 },
  { loss: 'logistic', solver: 'newton', l1: 0.01 },
  { loss: 'logistic', lower: -0.3, upper: 0.1 },
]) {
  t.test(`a start from a model, with ${JSON.stringify(settings)}`, async (t) => {
    const fitted = (more) => fit(cluster, dataFor(settings.loss), { ...settings, grid: '3x2', ...more });
    const cold = await fitted();
    const warm = await fitted({ init: (await fitted({ maxIterations: 2 })).model });
    near(t, warm.summary.history[0], cold.summary.history[2], 1e-12, 'it starts at that model');
    t.ok(warm.summary.converged);
    near(t, warm.summary.objective, cold.summary.objective, 1e-9, 'and stops where a cold start does');

    const again = await fitted({ init: cold.model, grid: '2x3' });
    t.match(again.summary, { converged: true, iterations: 0 }, 'from the optimum it stops at once');
    near(t, [...again.w, again.b], [...cold.w, cold.b], 1e-12);
  });
}

t.test('every solver starts from the model', async (t) => {
  const rough = await train(cluster, data, { maxIterations: 3 });
  for (const solver of Object.keys(SOLVERS)) {
    const settings = { solver, init: rough.model, maxIterations: 2, grid: gridFor(solver) };
    const { summary } = await train(cluster, data, settings);
    near(t, summary.history[0], rough.summary.objective, 1e-12, solver);
    t.ok(summary.objective <= summary.history[0], 'and ends no worse');
  }
});

t.test('a model is cut or padded to the features of the data, and clamped to the bounds', async (t) => {
  const startOf = async (rows, init, more) =>
    (await fit(cluster, lines(rows), { init, maxIterations: 0, ...more })).w;
  const wider = tableT().map((line, row) => `${line} 2:${row}`);
  const [narrow, wide] = [await fit(cluster, lines(tableT())), await fit(cluster, lines(wider))];
  near(t, await startOf(wider, narrow.model), [...narrow.w, 0], 1e-12);
  near(t, await startOf(tableT(), wide.model), [wide.w[0]], 1e-12);
  near(t, await startOf(tableT(), narrow.model, { upper: 0.25 }), [0.25], 1e-12);
});

t.test('a model of other classes is refused', async (t) => {
  const { model } = await train(cluster, lines(tableT()));
  await t.rejects(train(cluster, data, { init: model }), { name: 'InputError', message: /classes 0, 1/ });
});

for (const [warmUpSolver, settings] of [
  ['adagrad', { solver: 'lbfgs' }],
  ['sgd', { solver: 'tron' }],
  ['adagrad', { solver: 'owlqn', l1: 0.01 }],
]) {
  t.test(`${warmUpSolver} warms up ${settings.solver}`, async (t) => {
    const summaryOf = async (more) => (await train(cluster, data, { ...settings, ...more })).summary;
    const warm = await summaryOf({ warmUp: 3, warmUpSolver });
    const alone = await summaryOf({ solver: warmUpSolver, maxIterations: 4 });
    t.strictSame(warm.history.slice(0, 4), alone.history.slice(0, 4), 'three passes are its own');
    t.not(warm.history[4], alone.history[4], 'and the fourth is not');
    t.match(warm, { converged: true, solver: settings.solver });
    near(t, warm.objective, (await summaryOf()).objective, 1e-9);
  });
}
