/** Each model with each solver that suits it. */
import t from 'tap';
import { train } from '#src/index';
import { near } from '../support/assertions.js';
import { lines } from '../support/data.js';
import { isKinked, MODELS, objectiveOf } from '../support/models.js';
import { clusterFor, exported } from '../support/training.js';

const cluster = await clusterFor(t, { threads: 1 });

/** The share of the way from the first objective to the least that a solver may leave after a few iterations. */
const SOLVERS = {
  lbfgs: 0.01,
  owlqn: 0.01,
  tron: 0.01,
  admm: 0.2,
  ph: 0.2,
  gd: 0.2,
  sgd: 0.5,
  adagrad: 0.5,
  ipa: 0.5,
};
const ITERATIONS = { ph: 16, ipa: 24 };
/** Kinks and factors make every solver slower. */
const SHARE_IF_HARD = 0.6;
const FOR_LINEAR_MODELS = ['tron', 'admm', 'ph', 'ipa'];

for (const [name, { text, settings }] of Object.entries(MODELS)) {
  t.test(name, async (t) => {
    const run = (options) => train(cluster, lines(text), { ...settings, grid: '2x1', ...options });
    const isHard = isKinked(settings) || settings.factors;
    const { summary: best } = await run({ grid: '1x1', maxIterations: 25 });
    for (const [solver, share] of Object.entries(SOLVERS)) {
      if (settings.factors && FOR_LINEAR_MODELS.includes(solver)) {
        await t.rejects(run({ solver }), { name: 'InputError', message: /needs .*; use lbfgs/ }, solver);
        continue;
      }
      const { model, summary } = await run({ solver, fraction: 0.5, maxIterations: ITERATIONS[solver] ?? 8 });
      const actual = objectiveOf(await exported(model), text, settings);
      near(t, summary.objective, actual, 1e-10, `${solver} reports the true objective of its model`);
      const left = (actual - best.objective) / (best.history[0] - best.objective);
      t.ok(left <= (isHard ? SHARE_IF_HARD : share), `${solver} leaves ${left.toPrecision(2)} of the way`);
    }
  });
}
