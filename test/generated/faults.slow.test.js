import t from 'tap';
import { resume, train, transport } from '#src/index';
import { scratch } from '../support/data.js';
import { PacedJob, poolAt, STEADY } from '../support/faults.js';
import { startNats } from '../support/processes.js';
import { clusterFor } from '../support/training.js';
import { CLOUDS, MODULE, rowsOf } from './support.js';

const local = await clusterFor(t, { threads: 1, modules: [MODULE] });
const data = rowsOf(9000, { features: 2000 });
const settings = {
  grid: '1x4',
  batches: 3,
  maxIterations: 6,
  checkpointEvery: 3,
  validation: rowsOf(100, data.parameters, 2),
};
const { digest } = (await train(local, data, settings)).summary;
const COUPLING = { epsilon: 0.2, grid: '3x2', tolerance: 0, maxIterations: 7 };
const coupled = (await transport(local, ...CLOUDS, COUPLING)).summary.digest;

t.test('workers make the same rows and points, and make them again after a kill', async (t) => {
  const args = ['--module', MODULE, '--memory', '1M'];
  const { workers, cluster } = await poolAt(t, (await startNats(t)).url, 2, args);
  t.match(await transport(cluster, ...CLOUDS, { ...COUPLING, ...STEADY }), {
    summary: { digest: coupled, workers: 2 },
  });

  const run = new PacedJob(cluster, { data, settings });
  await run.after('iteration', 4);
  await workers[0].kill();
  t.match(await run.finish(), { digest, recoveries: 1 });
});

/** Options that stop a job at its fourth iteration, with a checkpoint in a new store. */
function stopping(t) {
  const stop = new AbortController();
  const onEvent = ({ event, iteration }) => event === 'iteration' && iteration === 4 && stop.abort();
  return { store: scratch(t).path('store'), signal: stop.signal, onEvent };
}

t.test('a job is resumed to the same bits', async (t) => {
  const [first, second] = [stopping(t), stopping(t)];
  t.match(await train(local, data, { ...settings, ...first }), { summary: { reason: 'interrupted' } });
  t.equal((await resume(local, first.store)).summary.digest, digest);

  t.match(await transport(local, ...CLOUDS, { ...COUPLING, ...second }), {
    summary: { reason: 'interrupted' },
  });
  t.equal((await resume(local, second.store)).summary.digest, coupled);
});

t.test('a job is not resumed on other rows', async (t) => {
  const [{ write }, options] = [scratch(t), stopping(t)];
  const swayed = { generator: 'swayed', rows: 100, parameters: { features: 200, file: write('sway', '') } };
  await train(local, swayed, { ...options, solver: 'lbfgs', maxIterations: 6 });
  write('sway', 'more');
  await t.rejects(resume(local, options.store), { name: 'InputError', message: /output of swayed.*changed/ });
});
