import { randomBytes } from 'node:crypto';
import t from 'tap';
import { natsClient } from '#scenarios/rig/nats';
import { streamsOf } from '#src/runtime/nats/jetstream';
import { startNats } from '../support/processes.js';

const server = await startNats(t, { jetstream: true });
const streams = streamsOf({ connection: await natsClient(t, server.url), isUp: () => true });
const store = streams.store('test');
await store.open();

t.test('blobs of any size come back whole, and go by family', async (t) => {
  for (const size of [0, 1 << 19, (1 << 19) + 1, 4 << 20]) {
    const bytes = randomBytes(size);
    await store.put(`big_${size}`, bytes);
    t.ok(bytes.equals(await store.get(`big_${size}`)), `${size} bytes`);
  }
  await store.put('bigger_0', randomBytes(1));
  await store.remove(['big']);
  t.strictSame([await store.families(), await store.get('big_0')], [['bigger'], null]);
});

t.test('only one of two drivers gets a revision of the lease', async (t) => {
  const revisions = await Promise.all(['first', 'second'].map((holder) => store.swapLease(0, holder)));
  t.strictSame(revisions, [1, null]);
  t.strictSame(await store.readLease(), { revision: 1, holder: 'first' });
});

t.test('a store that has been removed says so, and has no lease to renew', async (t) => {
  await store.destroy();
  t.strictSame([...(await streams.list(60_000))], []);
  for (const use of [() => store.put('key', randomBytes(1)), () => store.get('key'), () => store.families()])
    await t.rejects(use, /the store jetstream:test has been removed/);
  t.equal(await store.swapLease(1, 'first'), null);
});
