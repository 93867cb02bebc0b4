/** The solvers that form a Hessian or descend by coordinates, under the default rule for stopping, with real processes. */
import t from 'tap';
import { train } from '#src/index';
import { scratch, synthetic } from '../support/data.js';
import { PacedJob, poolAt, startDoomed, STEADY } from '../support/faults.js';
import { flagsOf, jsonFrom, startNats, startThalweg } from '../support/processes.js';
import { clusterFor } from '../support/training.js';

const twoClasses = synthetic({ rows: 600, features: 30, perRow: 6 });
const fourClasses = twoClasses.map((line, row) =>
  line.replace(/^\S+/, (y) => Number(y) + 1 + Number(row % 3 === 0)),
);

for (const [text, variant, checkpointEvery] of [
  [twoClasses, { solver: 'newton', l2: 1e-5, grid: '3x2' }, 1],
  [twoClasses, { solver: 'newton', loss: 'hinge', l1: 0.001, grid: '3x1' }, 2],
  // These take several iterations, since the penalty is weak.
  [twoClasses, { solver: 'dual-cd', loss: 'hinge', l2: 1e-5, grid: '3x2' }, 1],
  [fourClasses, { solver: 'dual-cd', loss: 'squared-hinge', l2: 1e-4, grid: '3x1' }, 1],
  [twoClasses, { solver: 'cd', l1: 1e-4, grid: '3x2' }, 1],
  // The second checkpoint holds a preconditioner.
  [fourClasses, { solver: 'lbfgs', loss: 'softmax', l2: 1e-5, grid: '3x2' }, 4],
]) {
  t.test(JSON.stringify(variant), async (t) => {
    const { write, path } = scratch(t);
    const [data, settings] = [write('data', text), { ...variant, checkpointEvery }];
    const { digest, gap, converged } = (await train(await clusterFor(t, { threads: 1 }), data, settings))
      .summary;
    t.ok(converged);

    const { workers, cluster } = await poolAt(t, (await startNats(t, { jetstream: true })).url, 3);
    const { summary } = await train(cluster, data, { ...settings, ...STEADY });
    t.match(summary, { digest, gap, workers: 3 }, 'on three workers');
    const run = new PacedJob(cluster, { data, settings });
    await run.after('iteration', 2 * checkpointEvery);
    const solving = [...run.groups].find((group) => group.includes('descent'));
    const { pid } = solving ? run.hostOf(solving, 0) : workers[0];
    await workers.find((worker) => worker.pid === pid).kill();
    t.match(
      await run.finish(),
      { digest, gap, recoveries: 1 },
      'a worker is killed: the solving one, if there is one',
    );

    const store = ['--store', path('store')];
    const doomed = startDoomed(t, ['train', data, ...flagsOf(settings), ...store], 'SIGKILL');
    t.equal((await doomed.exit).signal, 'SIGKILL');
    const driver = startThalweg(t, ['resume', '--json', ...store]);
    t.match(await jsonFrom(driver.exit), { digest, gap }, 'the driver is killed');
    t.ok((await driver.event('resumed')).iteration >= 2 * checkpointEvery, 'and its successor goes on');
  });
}
