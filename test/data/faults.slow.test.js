/** Every step from a file to the grid is replayed after a fault, to the same bits. */
import t from 'tap';
import { train } from '#src/index';
import { scratch, seeded, synthetic } from '../support/data.js';
import { PacedJob, poolAt } from '../support/faults.js';
import { startNats } from '../support/processes.js';
import { clusterFor } from '../support/training.js';

const { write } = scratch(t);
const random = seeded(5);
const times = (make) => Array.from({ length: 9000 }, (_, i) => make(i));
const below = (count) => Math.floor(count * random());
const row = (i) =>
  `2024-03-${10 + below(20)},${i % 3 ? below(50) : `k${below(900)}x`},"word${below(99)} and\nword${i}, in a long review of this"`;
const JOBS = {
  'a table with a file of labels': [
    write('table.csv', ['day,code,review', ...times(row)]),
    {
      labels: write(
        'labels',
        times((i) => (i % 50 === 7 ? '' : ['yes', 'no'][below(2)])),
      ),
    },
  ],
  'hashed indices': [
    write(
      'hashed',
      synthetic({ rows: 9000, features: 60, perRow: 8 }).map((line) => line.replace(/:/g, '0000007:')),
    ),
    {},
  ],
};
const local = await clusterFor(t);

for (const [what, [data, own]] of Object.entries(JOBS)) {
  t.test(what, async (t) => {
    const settings = { ...own, solver: 'lbfgs', maxIterations: 6, grid: '2x2' };
    const { digest } = (await train(local, data, settings)).summary;
    const { workers, cluster } = await poolAt(t, (await startNats(t)).url, 2);
    const run = new PacedJob(cluster, { data, settings });
    await run.after('iteration', 2);
    await workers[0].kill();
    t.match(await run.finish(), { digest, recoveries: 1 });
  });
}
