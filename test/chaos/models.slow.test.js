/** Every model ends on the same bits whatever is lost on the way. */
import t from 'tap';
import { dataOf, Problem, SHAPES } from '#scenarios/simulation/problems';
import { survey } from '#scenarios/simulation/survey';
import { train } from '#src/index';
import { lines, seeded } from '../support/data.js';
import { PacedJob, poolAt } from '../support/faults.js';
import { MODELS } from '../support/models.js';
import { startNats } from '../support/processes.js';
import { clusterFor } from '../support/training.js';

const SEEDS = process.env.THALWEG_TEST_ALL ? 2 : 1;
const ITERATIONS = 12;

t.setTimeout(600_000);

for (const [name, { labeller, settings }] of Object.entries(MODELS)) {
  t.test(`${name} outlives a host and then its driver, in simulation`, async (t) => {
    const random = seeded(1);
    const { failures, seedsStruck } = await survey(SEEDS, {
      shape: 'small',
      problem: new Problem(dataOf(SHAPES.small, (score) => labeller(score, random))),
      settings: { ...settings, grid: '3x2', maxIterations: ITERATIONS },
      hosts: 3,
      checkpointEvery: 2,
      faults: [
        { name: 'host-crash', afterEvents: 8, delayMs: 1 },
        { name: 'driver-crash', afterEvents: 17, delayMs: 1 },
      ],
    });
    t.same(failures, []);
    t.has(seedsStruck, { 'host-crash': SEEDS, 'driver-crash': SEEDS });
  });
}

t.test('softmax on label lists outlives a real worker', async (t) => {
  const { text, settings: own } = MODELS['softmax on label lists'];
  const [data, settings] = [lines(text), { ...own, grid: '3x2', checkpointEvery: 3 }];
  const { summary } = await train(await clusterFor(t, { threads: 1 }), data, settings);
  const { workers, cluster } = await poolAt(t, (await startNats(t)).url, 2);
  const job = new PacedJob(cluster, { data, settings });
  await job.after('iteration', 5);
  await workers[0].kill();
  t.has(await job.finish(), { digest: summary.digest, recoveries: 1 });
});
