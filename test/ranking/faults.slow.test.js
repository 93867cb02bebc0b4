import t from 'tap';
import { resume, train } from '#src/index';
import { scratch } from '../support/data.js';
import { PacedJob, poolAt, startDoomed } from '../support/faults.js';
import { flagsOf, startNats } from '../support/processes.js';
import { clusterFor } from '../support/training.js';
import { tastes } from './data.js';

const { write, path } = scratch(t);
const data = write(
  'pairs',
  tastes({ users: 40, items: 30, each: 5 }).map((pair, k) => `${pair},${1 + (k % 7)}`),
);
const local = await clusterFor(t, { threads: 1 });

for (const own of [
  { loss: 'bpr', negatives: 2, batches: 2 },
  { loss: 'als', weight: '3', holdout: 0.2, gap: 0 },
]) {
  const settings = { ...own, factors: 4, grid: '3x2', checkpointEvery: 5, maxIterations: 14 };
  const { digest, heldOut } = (await train(local, data, settings)).summary;

  t.test(`${own.loss}: three workers change no bit, nor does the death of one`, async (t) => {
    const { workers, cluster } = await poolAt(t, (await startNats(t)).url, 3);
    t.match(await new PacedJob(cluster, { data, settings }).finish(), { digest, workers: 3, recoveries: 0 });
    const run = new PacedJob(cluster, { data, settings });
    await run.after('iteration', 9);
    await workers[0].kill();
    t.match(await run.finish(), { digest, recoveries: 1 });
  });

  t.test(`${own.loss}: a killed driver is resumed to the same bits`, async (t) => {
    const store = path(own.loss);
    const { signal } = await startDoomed(
      t,
      ['train', data, ...flagsOf(settings), '--store', store],
      'SIGKILL',
    ).exit;
    t.equal(signal, 'SIGKILL');
    const { summary } = await resume(local, store);
    t.strictSame([summary.digest, summary.heldOut], [digest, heldOut]);
  });
}
