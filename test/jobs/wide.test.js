import t from 'tap';
import { train } from '#src/index';
import { lines } from '../support/data.js';
import { needsProc, peakBytesOf } from '../support/processes.js';
import { clusterFor, sum } from '../support/training.js';

const VECTOR_BYTES = 8 * 3e6;

t.test('index 3,000,000 over 64 partitions costs no vector for each partition', async (t) => {
  const pids = [];
  const onEvent = ({ event, pid }) => event === 'worker-started' && pids.push(pid);
  const cluster = await clusterFor(t, { workers: 2, threads: 1, onEvent });
  const { model, summary } = await train(cluster, lines('1 4:1 / 0 3000000:1'), { grid: '64x1' });
  t.match(summary, { converged: true, features: 3e6, nonzeroWeights: 2 });
  t.strictSame([model.predict({ 4: 1 }).label, model.predict({ 3e6: 1 }).label], [1, 0]);
  t.ok(
    summary.bus.bytes < 1.5 * VECTOR_BYTES,
    `no whole vector travels but the model: ${summary.bus.bytes} bytes`,
  );
  await t.test('memory', needsProc, async (t) => {
    const peak = sum(pids.map(peakBytesOf));
    t.ok(peak < 64 * VECTOR_BYTES, `the workers peak at ${peak} bytes`);
  });
});
