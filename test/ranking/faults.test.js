import t from 'tap';
import { resume, train } from '#src/index';
import { scratch } from '../support/data.js';
import { PacedJob, poolAt, startDoomed } from '../support/faults.js';
import { flagsOf, startNats } from '../support/processes.js';
import { clusterFor } from '../support/training.js';
import { tastes } from './data.js';

const { write, path } = scratch(t);
const data = write('pairs', tastes({ users: 40, items: 30, each: 5 }));
const settings = {
  loss: 'bpr',
  factors: 4,
  negatives: 2,
  batches: 2,
  grid: '3x2',
  checkpointEvery: 5,
  maxIterations: 14,
};
const local = await clusterFor(t, { threads: 1 });
const { digest } = (await train(local, data, settings)).summary;

t.test('a killed worker changes no bit', async (t) => {
  const { workers, cluster } = await poolAt(t, (await startNats(t)).url, 2);
  const run = new PacedJob(cluster, { data, settings });
  await run.after('iteration', 9);
  await workers[0].kill();
  t.match(await run.finish(), { digest, recoveries: 1 });
});

t.test('a killed driver is resumed to the same bits', async (t) => {
  const flags = flagsOf(settings);
  const { signal } = await startDoomed(t, ['train', data, ...flags, '--store', path('store')], 'SIGKILL')
    .exit;
  t.equal(signal, 'SIGKILL');
  const { summary } = await resume(local, path('store'));
  t.equal(summary.digest, digest);
});
