/** Whatever a solver remembers survives a lost worker and a lost driver. */
import t from 'tap';
import { CALM } from '#scenarios/simulation/network';
import { runTrial } from '#scenarios/simulation/trial';
import { train } from '#src/index';
import { scratch, synthetic } from '../support/data.js';
import { PacedJob, poolAt, startDoomed } from '../support/faults.js';
import { flagsOf, jsonFrom, startNats, startThalweg } from '../support/processes.js';
import { gridFor, SOLVERS } from '../support/solvers.js';
import { clusterFor } from '../support/training.js';

const PLAN = { shape: 'small', hosts: 3, weather: CALM, maxPayloadBytes: 1 << 20, budgetBytes: 1 << 30 };
const VARIANTS = [
  ...Object.keys(SOLVERS).map((solver) => ({ solver, grid: gridFor(solver) })),
  { solver: 'owlqn', l1: 0.01, upper: 0.5 },
  { solver: 'admm', l1: 0.01, grid: '2x1' },
  { solver: 'newton', l1: 0.001, upper: 0.5, grid: '3x1' },
  { solver: 'newton', loss: 'hinge', tolerance: undefined },
  { solver: 'lbfgs', loss: 'softmax', tolerance: undefined, maxIterations: 9 },
  { warmUp: 3 },
  { batches: 3 },
  { batches: 3, searchBatch: 'next' },
  { batches: 3, averageBatches: 2 },
  { batches: 2, solver: 'adagrad', classWeights: 'balanced' },
];

for (const variant of VARIANTS) {
  t.test(`in simulation, ${JSON.stringify(variant)}`, async (t) => {
    const settings = { grid: '2x2', tolerance: 0, fraction: 0.5, maxIterations: 7, ...variant };
    for (const [seed, checkpointEvery, names] of [
      [1, 100, ['host-crash']],
      [2, 1, ['host-crash', 'driver-crash']],
    ]) {
      const faults = names.map((name, i) => ({ name, afterEvents: 11 + 10 * i, delayMs: 0 }));
      const printed = [];
      const print = (line) => printed.push(line);
      const { struck } = await runTrial(seed, { ...PLAN, settings, checkpointEvery, faults, print });
      t.match(struck, Object.fromEntries(names.map((name) => [name, 1])), `the same bits after ${names}`);
      if (names.includes('driver-crash'))
        t.ok(
          printed.some((line) => line.includes('resumed')),
          'from a checkpoint',
        );
    }
  });
}

for (const variant of [{ solver: 'admm' }, { solver: 'lbfgs', batches: 3 }]) {
  t.test(`with real processes, ${JSON.stringify(variant)}`, async (t) => {
    const { write, path } = scratch(t);
    const data = write('data', synthetic({ rows: 300, features: 20, perRow: 5 }));
    const settings = { ...variant, grid: '3x1', maxIterations: 12, checkpointEvery: 5 };
    const { digest } = (await train(await clusterFor(t, { threads: 1 }), data, settings)).summary;

    const killWorker = async () => {
      const { workers, cluster } = await poolAt(t, (await startNats(t, { jetstream: true })).url, 2);
      const run = new PacedJob(cluster, { data, settings });
      await run.after('iteration', 8);
      await workers[0].kill();
      t.match(await run.finish(), { digest, recoveries: 1 }, 'a worker is killed');
    };
    const killDriver = async () => {
      const store = ['--store', path('store')];
      const doomed = startDoomed(t, ['train', data, ...flagsOf(settings), ...store], 'SIGKILL');
      t.equal((await doomed.exit).signal, 'SIGKILL');
      const driver = startThalweg(t, ['resume', '--json', ...store]);
      t.equal((await jsonFrom(driver.exit)).digest, digest, 'the driver is killed');
      t.ok((await driver.event('resumed')).iteration >= 10, 'and its successor goes on from the checkpoint');
    };
    await Promise.all([killWorker(), killDriver()]);
  });
}
