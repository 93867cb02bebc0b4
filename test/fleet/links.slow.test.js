import { once } from 'node:events';
import { statSync } from 'node:fs';
import { createServer } from 'node:net';
import t from 'tap';
import { startRelay } from '#scenarios/rig/relay';
import { scratch, synthetic } from '../support/data.js';
import { jsonFrom, startNats, startThalweg, startWorkers, thalweg, until } from '../support/processes.js';
import { answers, chainJob, said, signal, statusAt } from './support.js';

const { write } = scratch(t);
const data = write('data', synthetic({ rows: 60_000, features: 1000, perRow: 12 }));
const command = ['train', data, '--solver', 'lbfgs', '--max-iterations', 2, '--json'];
const { digest } = await jsonFrom(thalweg(t, command));
t.jobs = 3;

t.test('a slow link carries the data once, and stays up', async (t) => {
  const { url, port } = await startNats(t);
  const link = await startRelay(t, port);
  const [worker] = await startWorkers(t, link.url, 1);
  link.bytesAMs = 1000;
  t.match(await jsonFrom(thalweg(t, [...command, '--server', url])), { digest, recoveries: 0 });
  t.ok(link.bytes < 1.15 * statSync(data).size, `${link.bytes} bytes for ${statSync(data).size}`);
  t.notMatch(worker.output.stderr, /lost the NATS server/);
});

async function twoServers(t, configs = ['', '']) {
  const routed = (routes) =>
    `cluster { name: two, listen: "127.0.0.1:-1", no_advertise: true, routes: [${routes}] }`;
  const first = await startNats(t, { config: `${routed('')}\n${configs[0]}` });
  const [, port] = await said(first, /route connections on 127\.0\.0\.1:(\d+)/);
  const second = await startNats(t, { config: `${routed(`"nats://127.0.0.1:${port}"`)}\n${configs[1]}` });
  await said(second, /Route connection created/);
  return [first, second];
}

t.test('servers of one cluster may have different payload limits', async (t) => {
  const servers = await twoServers(t, ['max_payload: 65536', '']);
  for (const [near, far] of [servers, servers.toReversed()]) {
    const [worker] = await startWorkers(t, far.url, 1);
    t.match(await jsonFrom(thalweg(t, [...command, '--server', near.url])), { digest });
    await worker.kill();
  }
});

t.test('a client whose socket is full leaves a frozen server', async (t) => {
  const { connectToNats } = await import('#src/runtime/nats/connection');
  const servers = await twoServers(t);
  const link = await connectToNats({ server: servers.map(({ url }) => url) }, () => undefined);
  t.teardown(() => link.close());
  const portNow = () => link.connection.info?.port;
  const [frozen, other] = portNow() === servers[0].port ? servers : servers.toReversed();
  signal([frozen], 'SIGSTOP');
  for (let i = 0; i < 64; i++) link.wire.send('filler', new Uint8Array(1 << 19));
  t.ok(await until('the fail-over', () => portNow() === other.port));
});

t.test('a server that never greets leaves no socket to keep the command alive', async (t) => {
  const sockets = [];
  const mute = createServer((socket) => sockets.push(socket)).listen(0, '127.0.0.1');
  t.teardown(() => (mute.close(), sockets.forEach((socket) => socket.destroy())));
  await once(mute, 'listening');
  const ended = await thalweg(t, ['status', '--server', `127.0.0.1:${mute.address().port}`]);
  t.match(ended, { status: 1, stderr: /it did not answer/ });
});

for (const [right, verb] of [
  ['subscribe', 'subscribe to'],
  ['publish', 'publish on'],
]) {
  t.test(`a user who may not ${right} is told so`, async (t) => {
    const config = `authorization { users: [{ user: u, password: p, permissions: { ${right}: { deny: "thalweg.node.>" } } }] }`;
    const server = ['--server', `nats://u:p@127.0.0.1:${(await startNats(t, { config })).port}`];
    for (const args of [['worker'], command]) {
      const ended = await thalweg(t, [...args, ...server]);
      t.match(ended, { status: 1, stderr: `this user may not ${verb} thalweg.node.` });
      t.notMatch(ended.stderr, /is ready/);
    }
  });
}

t.test('a password may hold any character, and is never shown', async (t) => {
  const password = 'se#cr,et%/9:?@x';
  const { port } = await startNats(t, { config: `authorization { user: u, password: "${password}" }` });
  const status = (server) => thalweg(t, ['status', '--server', server]);
  const [raw, encoded, ...refused] = await Promise.all([
    status(`nats://u:${password}@127.0.0.1:${port},127.0.0.1:${port}`),
    status(`u:${encodeURIComponent(password)}@127.0.0.1:${port}`),
    status(`nats://u:${password}!@127.0.0.1:${port}`),
    status(`http://u:${password}@127.0.0.1:${port}`),
    status(`u:${password}@127.0.0.1:port`),
  ]);
  t.strictSame([raw.status, encoded.status, ...refused.map((each) => each.status)], [0, 0, 1, 2, 2]);
  for (const { stderr } of refused) t.notMatch(stderr, /se#|cr,|et%/);
});

t.test(
  'a worker set up by its environment waits for its server, logs its jobs and reports its health',
  async (t) => {
    const gone = await startNats(t);
    await gone.kill();
    const env = {
      THALWEG_SERVER: gone.url,
      THALWEG_THREADS: '1',
      THALWEG_HEALTH: '0',
      THALWEG_QUIET: 'false',
      THALWEG_TLS: '0',
      THALWEG_MEMORY: '',
    };
    const [worker, impatient] = [startThalweg(t, ['worker'], { env }), startThalweg(t, ['worker'], { env })];
    const [, origin] = await said(worker, /health at (\S+)\/healthz/);
    for (const each of [worker, impatient]) await said(each, /nothing is listening there; waiting for it/);
    t.equal((await impatient.kill('SIGTERM')).status, 0);
    await answers(`${origin}/healthz`, 200);
    await answers(`${origin}/readyz`, 503);

    const server = await gone.restart();
    await answers(`${origin}/readyz`, 200);
    t.match((await statusAt(t, server.url)).workers, [{ threads: 1 }]);
    const small = chainJob(t, 100).command(2);
    t.match(await jsonFrom(thalweg(t, small, { env })), { workers: 1 });
    t.match(
      await jsonFrom(thalweg(t, [...small, '--workers', 2], { env })),
      { workers: 2 },
      'a flag comes first',
    );
    await said(worker, /Z working on job (\w+) \(train chain.svm\)\n.*Z done with job \1/s);
    await server.kill();
    await answers(`${origin}/readyz`, 503);
    for (const line of worker.output.stderr.trim().split('\n')) t.match(line, /^\d{4}-\d\d-\d\dT[\d:.]+Z /);
  },
);
