import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { connect as dial, createServer } from 'node:net';
import t from 'tap';
import { connect, startWorker, train } from '#src/index';
import { realWorld } from '#src/runtime/clock';
import { lender, Pulls } from '#src/runtime/bus/pulls';
import { TlsLinks } from '#src/runtime/bus/tls-links';
import { startRelay } from '#scenarios/rig/relay';
import { scratch, textLike } from '../support/data.js';
import { jsonFrom, startNats, startWorkers, thalweg, until } from '../support/processes.js';

t.jobs = 3;
const SECRET = Buffer.from('a weight that nobody else may see. '.repeat(40_000));
const TRANSFER = 7;

/** An owner of one transfer, and a way to pull it with any offer. */
async function owner(t) {
  const [links, asked] = [new TlsLinks(), []];
  const offer = await links.listen('127.0.0.1', 0);
  const lend = (transfer) => {
    asked.push(transfer);
    return transfer === TRANSFER
      ? { arrays: [SECRET.subarray(0, 5), SECRET.subarray(5)], end() {} }
      : undefined;
  };
  links.accept((link) => lender(link, lend));
  const pulls = new Pulls(new TlsLinks(), realWorld.clock, t.comment);
  t.teardown(() => (pulls.close(), links.close()));
  const pull = async (node, changes, transfer = TRANSFER, bytes = SECRET.length) => {
    const into = Buffer.alloc(bytes);
    const arrays = [into.subarray(0, 0), into.subarray(0, 5), into.subarray(5)];
    return [await pulls.pull(node, { ...offer, ...changes }, transfer, arrays), into.equals(SECRET)];
  };
  return { offer, asked, pull };
}

t.test('a link fills the arrays of those who have the key, in order', async (t) => {
  const { pull } = await owner(t);
  t.strictSame(await Promise.all([pull('a'), pull('a', {}, 8), pull('a')]), [
    ['filled', true],
    ['gone', false],
    ['filled', true],
  ]);
  t.strictSame(
    await pull('b', {}, TRANSFER, 100),
    ['broken', false],
    'nothing is written past what was expected',
  );
});

t.test('a stranger gets nothing, and is not heard', async (t) => {
  const { offer, asked, pull } = await owner(t);
  t.strictSame(await pull('stranger', { key: randomBytes(32) }), ['broken', false]);
  const plain = dial(offer.port, offer.host).on('error', () => undefined);
  let heard = 0;
  plain
    .on('data', (bytes) => (heard += bytes.length))
    .write(new Uint8Array(Float64Array.of(TRANSFER).buffer));
  await new Promise((resolve) => plain.on('close', resolve));
  t.ok(heard < 16, 'at most an alert');
  t.strictSame(asked, []);
  t.strictSame(await pull('friend'), ['filled', true]);
});

t.test('whoever sits between two ends can neither read nor change a byte', async (t) => {
  const { offer, pull } = await owner(t);
  const between = async (change) => {
    const seen = [];
    const server = createServer((near) => {
      const far = dial(offer.port, offer.host);
      for (const [one, other] of [
        [near, far],
        [far, near],
      ])
        one.on('error', () => undefined).on('close', () => other.destroy());
      near.pipe(far);
      far.on('data', (bytes) => near.write(change(seen[seen.push(bytes) - 1], seen.length)));
    }).listen(0, '127.0.0.1');
    t.teardown(() => server.close());
    await once(server, 'listening');
    const { port } = server.address();
    return [await pull(`node-${port}`, { port }), Buffer.concat(seen)];
  };
  const [outcome, seen] = await between((bytes) => bytes);
  t.strictSame(outcome, ['filled', true]);
  t.ok(seen.length > SECRET.length && !seen.includes('nobody else'));
  const flipped = (bytes) => (bytes.length > 10_000 ? ((bytes[9000] ^= 1), bytes) : bytes);
  t.strictSame((await between(flipped))[0], ['broken', false]);
});

t.test('a link that falls silent is given up, and tried again later', async (t) => {
  const { offer, pull } = await owner(t);
  const relay = await startRelay(t, offer.port);
  const through = { port: relay.port };
  t.strictSame(await pull('a', through), ['filled', true]);
  relay.cut();
  t.strictSame(await pull('a', through), ['broken', false]);
  relay.mend();
  t.ok(await until('a new link', async () => (await pull('a', through))[1]));
});

const data = scratch(t).write('data', textLike(3000, 40_000, 40));
const settings = { solver: 'lbfgs', grid: '4x1', maxIterations: 4, speculation: false };
const command = [
  'train',
  data,
  '--solver',
  'lbfgs',
  '--grid',
  '4x1',
  '--max-iterations',
  4,
  '--no-speculation',
  '--json',
];
const { digest } = await jsonFrom(thalweg(t, command));

t.test('--workers sends its arrays over links', async (t) => {
  const summary = await jsonFrom(thalweg(t, [...command, '--workers', 2]));
  t.equal(summary.digest, digest);
  t.ok(summary.bus.directBytes > 0.8 * summary.bus.bytes && summary.bus.directBytes < summary.bus.bytes);
});

t.test('workers that take links and workers that do not share a job', async (t) => {
  const { url: server } = await startNats(t);
  const cluster = await connect({ server });
  t.teardown(() => cluster.close());
  const shares = [];
  for (const listen of [undefined, undefined, '127.0.0.1']) {
    const worker = await startWorker({ server, threads: 1, listen });
    t.teardown(() => worker.close());
    t.equal(worker.listening === null, listen === undefined);
    await until('the worker', () => cluster.parts.driver.membership.hosts.has(worker.id));
    const { summary } = await train(cluster, data, settings);
    t.equal(summary.digest, digest);
    shares.push(summary.bus.directBytes > 0);
  }
  t.strictSame(shares, [false, false, true]);
});

t.test('--listen says where it listens, or what is wrong', async (t) => {
  const { url, port } = await startNats(t);
  const [worker] = await startWorkers(t, url, 1, [], { env: { THALWEG_LISTEN: 'localhost' } });
  await worker.waitUntil('its address', () =>
    /direct links at (127\.0\.0\.1|\[::1\]):\d+/.test(worker.output.stderr),
  );
  for (const [listen, cause] of [
    [`127.0.0.1:${port}`, 'the port is in use'],
    ['7000', 'HOST or HOST:PORT'],
    ['127.0.0.1:70000', 'HOST or HOST:PORT'],
  ])
    t.match(await thalweg(t, ['worker', '--server', url, '--listen', listen]), { status: 2, stderr: cause });
});
