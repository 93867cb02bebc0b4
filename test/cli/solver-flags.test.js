import t from 'tap';
import { train } from '#src/index';
import { scratch, synthetic } from '../support/data.js';
import { flagsOf, jsonFrom, thalweg } from '../support/processes.js';
import { clusterFor } from '../support/training.js';

const cluster = await clusterFor(t, { threads: 1 });
const { write, path } = scratch(t);
const text = synthetic({ rows: 200, features: 30, perRow: 10 });
const [data, validation] = [write('data', text.slice(0, 100)), write('held', text.slice(100))];
await train(cluster, data, { maxIterations: 1, output: path('start') });
t.jobs = 2;

for (const [settings, flags = {}] of [
  [{ solver: 'sgd', step: 0.1, stepDecay: 0.5, stepPower: 0.7, fraction: 0.25, seed: 7, l1: 0.01 }],
  [{ lower: -0.2, upper: 0.3, warmUp: 2, adagradMemory: 2, classWeights: 'balanced' }],
  [{ batches: 3, averageBatches: 2, searchBatch: 'next', init: path('start') }],
  [{ warmUp: 1, warmUpSolver: 'sgd', classWeights: { '-1': 2, 1: 0.5 } }, { classWeights: '-1=2,+1=0.5' }],
]) {
  t.test(`the flags for ${Object.keys(settings).join(', ')} do as the library does`, async (t) => {
    const all = { ...settings, maxIterations: 5 };
    const { digest, solver } = (await train(cluster, data, all)).summary;
    const command = ['train', data, '--json', ...flagsOf({ ...all, ...flags })];
    t.match(await jsonFrom(thalweg(t, command)), { digest, solver });
  });
}

t.test('progress names the solver and shows the validation loss', async (t) => {
  const settings = { validation, patience: 2, l2: 1e-6 };
  const { validationLoss, iterations } = (await train(cluster, data, settings)).summary;
  const { status, stdout, stderr } = await thalweg(t, ['train', data, ...flagsOf(settings)]);
  t.equal(status, 0);
  t.match(stderr, /note: using the \w+ solver, since .*seconds +validation\n/s);
  t.match(stderr, new RegExp(`^ +${iterations - 2} .* ${validationLoss.toPrecision(6)}$`, 'm'));
  t.match(stdout, new RegExp(`^stopped after ${iterations} iterations of \\w+ \\(early-stopping\\)`));
});

for (const [settings, stderr] of [
  [{ solver: 'tron', l1: 0.1 }, /tron cannot work with an L1 penalty; use owlqn, /],
  [{ classWeights: 'even' }, /Give balanced, or LABEL=WEIGHT/],
]) {
  t.test(`${flagsOf(settings).join(' ')} is a usage error`, async (t) => {
    t.match(await thalweg(t, ['train', data, ...flagsOf(settings)]), { status: 2, stderr });
  });
}
