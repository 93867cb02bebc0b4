import t from 'tap';
import { connect, evaluate, status, train } from '#src/index';
import { lines, scratch, synthetic } from '../support/data.js';
import { jsonFrom, startNats, startWorkers, thalweg } from '../support/processes.js';
import { clusterFor, predictions } from '../support/training.js';

const rows = synthetic({ rows: 3000, features: 200, perRow: 10 });
const { write, directory } = scratch(t);
const data = write('data', rows);
const settings = { grid: '3x2', maxIterations: 12 };

async function outcomeOn(cluster, source = data) {
  const { model, summary } = await train(cluster, source, settings);
  const bits = {
    digest: summary.digest,
    history: summary.history,
    cancelling: await cluster.vector(3, { blocks: 3 }).from([1e17, 3, -1e17]).aggregate('sum'),
    metrics: await evaluate(cluster, model, source, { grid: '3x2' }),
    scores: (await predictions(cluster, model, source, { grid: '3x2' })).map(({ scores }) => scores).join(),
  };
  return { summary, bits };
}

async function outcomeWith(options) {
  const cluster = await connect(options);
  return outcomeOn(cluster).finally(() => cluster.close());
}

const alone = await outcomeWith({ threads: 1 });

t.test('in one process nothing crosses NATS, and threads change no bit', async (t) => {
  t.strictSame([alone.summary.workers, alone.summary.bus], [0, { messages: 0, bytes: 0, directBytes: 0 }]);
  t.strictSame((await outcomeWith({ threads: 3 })).bits, alone.bits);
});

for (const workers of [1, 3]) {
  t.test(`the same bits on ${workers} private workers`, async (t) => {
    const { summary, bits } = await outcomeWith({ workers, threads: workers === 1 ? 2 : 1 });
    t.strictSame(bits, alone.bits);
    t.equal(summary.workers, workers);
    t.ok(summary.bus.messages > 0 && summary.bus.bytes > 0, 'the traffic is counted');
  });
}

for (const jetstream of [false, true]) {
  t.test(`the same bits on a user's server ${jetstream ? 'with' : 'without'} JetStream`, async (t) => {
    const { url } = await startNats(t, { jetstream });
    const workers = (
      await Promise.all([startWorkers(t, url, 1), startWorkers(t, url, 1, ['--data', directory])])
    ).flat();
    const flags = ['--server', url, '--grid', '3x2', '--max-iterations', 12, '--json'];
    t.equal((await jsonFrom(thalweg(t, ['train', data, ...flags]))).digest, alone.bits.digest);

    const cluster = await clusterFor(t, { server: url });
    t.strictSame((await outcomeOn(cluster, lines(rows))).bits, alone.bits, "from the driver's memory too");
    t.strictSame(
      (await status(cluster)).workers.map(({ pid }) => pid).sort(),
      workers.map(({ pid }) => pid).sort(),
      'the workers outlive their jobs',
    );
    await cluster.close();
    for (const worker of workers) t.equal((await worker.kill('SIGTERM')).status, 0, 'a worker stops cleanly');
  });
}
