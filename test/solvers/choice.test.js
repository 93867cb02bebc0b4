import t from 'tap';
import { train } from '#src/index';
import { SOLVER_NAMES } from '#src/minimizer/solvers/index';
import { lines, tableT } from '../support/data.js';
import { SOLVERS, solversFor } from '../support/solvers.js';
import { clusterFor, fit } from '../support/training.js';

const cluster = await clusterFor(t, { threads: 1 });
const data = lines(tableT());
const refusal = (settings) => train(cluster, data, settings).catch((error) => error);

t.test('the tables of tests know every solver', async (t) => {
  t.strictSame([...Object.keys(SOLVERS), 'als'].sort(), SOLVER_NAMES.toSorted());
});

t.test('auto picks a solver that takes the problem, and says which', async (t) => {
  for (const problem of [
    {},
    { l1: 0.01 },
    { upper: 1 },
    { batches: 2 },
    { l1: 0.01, lower: 0, batches: 2 },
  ]) {
    const { summary, notices } = await fit(cluster, data, { loss: 'logistic', maxIterations: 1, ...problem });
    t.ok(solversFor(problem).includes(summary.solver), JSON.stringify(problem));
    t.match(notices, [new RegExp(`^using the ${summary.solver} solver, since `)]);
  }
  t.strictSame((await fit(cluster, data, { loss: 'logistic', solver: 'tron' })).notices, []);
});

const splitsFeatures = Object.keys(SOLVERS).filter((solver) => !SOLVERS[solver].wholeRows);

for (const [settings, cause, able = solversFor(settings)] of [
  [{ solver: 'lbfgs', l1: 0.1 }, /an L1 penalty/],
  [{ solver: 'tron', lower: 0 }, /bounds/],
  [{ solver: 'ipa', l1: 0.1, upper: 1 }, /an L1 penalty/],
  [{ solver: 'admm', batches: 2 }, /several batches/],
  [{ solver: 'ph', grid: '2x2' }, /features are not split/, splitsFeatures],
  [{ solver: 'tron', batches: 2, searchBatch: 'next' }, /other batches/, ['lbfgs']],
  [{ solver: 'gd', warmUp: 2 }, /no warm-up/, ['lbfgs', 'owlqn', 'tron']],
]) {
  t.test(`${JSON.stringify(settings)} is refused with the solvers that can`, async (t) => {
    const { name, message } = await refusal(settings);
    t.match({ name, message }, { name: 'InputError', message: cause });
    t.strictSame(message.split('; use ')[1].split(', ').sort(), able.toSorted());
  });
}

t.test('settings that no solver can meet are refused', async (t) => {
  for (const [settings, message] of [
    [{ l1: 0.1, batches: 2, averageBatches: 2 }, /no solver takes this combination/],
    [{ lower: 1, upper: 0 }, /lower bound 1 is above/],
    [{ l1Weights: [1] }, /l1, which is not set/],
    [{ l1: 0.1, l1Weights: [1, 1] }, /2 l1Weights for 1 feature/],
    [{ l1: 0.1, l1Weights: [-1] }, /l1Weights\[0\]/],
    [{ batches: 9 }, /8 rows, which is too few/],
    [{ batches: 2, averageBatches: 3 }, /not 3 batches/],
    [{ searchBatch: 'next' }, /needs several batches/],
    [{ patience: 3 }, /needs validation data/],
    [{ solver: 'sgd', fraction: 0 }, /fraction/],
  ]) {
    t.match(await refusal(settings), { name: 'InputError', message }, JSON.stringify(settings));
  }
});
