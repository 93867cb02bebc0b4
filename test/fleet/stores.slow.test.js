import { existsSync, readdirSync, renameSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { natsClient, streamsAt } from '#scenarios/rig/nats';
import { launch } from '#scenarios/rig/processes';
import { scratch } from '../support/data.js';
import { startDoomed } from '../support/faults.js';
import { COMMAND, jsonFrom, startNats, startWorkers, thalweg } from '../support/processes.js';
import { chainJob, said } from './support.js';

const [job, ITERATIONS] = [chainJob(t, 2000), 20];
const [digest, endless] = [await job.calmDigest(ITERATIONS), chainJob(t)];
const often = [...job.command(ITERATIONS), '--checkpoint-every', 5];
t.jobs = 3;

const account = (limits, user = '') =>
  `accounts { A { jetstream: ${limits}, users: [{ user: u, password: p ${user} }] } }\nno_auth_user: u`;

for (const [what, config, cause] of [
  ['full', 'jetstream { max_file_store: 200000 }', /JetStream has no room/],
  ['short of streams', account('{ max_streams: 1 }'), /may have no more streams/],
  ['strict about sizes', account('{ max_bytes_required: true }'), /reserve its size/],
  [
    'forbidden',
    account('enabled', ', permissions: { publish: { deny: "$JS.API.>" } }'),
    /may not use JetStream/,
  ],
]) {
  t.test(`with JetStream ${what}, a job falls back on a directory unless it named its store`, async (t) => {
    const { url } = await startNats(t, { jetstream: true, config });
    await startWorkers(t, url, 1);
    const { directory } = scratch(t);
    const summary = await jsonFrom(thalweg(t, [...often, '--server', url], { env: { TMPDIR: directory } }));
    t.equal(summary.digest, digest);
    t.match(summary.warnings[0], cause);
    t.match(summary.warnings[0], `checkpoints go to ${directory}`);
    t.strictSame(readdirSync(directory), []);
    if (what !== 'forbidden') t.strictSame(await streamsAt(t, url), []);
    t.match(await thalweg(t, [...often, '--server', url, '--store', 'jetstream:own']), {
      status: 1,
      stderr: cause,
    });
  });
}

/** A job that finds one of its streams gone may remove the other before this does. */
async function wipe(t, url, prefix = '') {
  const { streams } = await (await natsClient(t, url)).jetstreamManager();
  for await (const name of streams.names())
    if (name.startsWith(prefix))
      await streams.delete(name).catch((error) => error.code === '404' || Promise.reject(error));
}

t.test('a default store that is wiped is replaced, and the job then survives its workers', async (t) => {
  const { url } = await startNats(t, { jetstream: true });
  const [worker] = await startWorkers(t, url, 1);
  const { directory } = scratch(t);
  const run = endless.start(t, ['--server', url, '--checkpoint-every', 10], { env: { TMPDIR: directory } });
  await run.event('checkpoint');
  await wipe(t, url);
  const { store } = await run.event(
    (each) => each.event === 'checkpoint' && each.store.startsWith(directory),
  );
  renameSync(store, scratch(t).path('wiped'));
  await run.event(
    (each) => each.event === 'checkpoint' && each.store.startsWith(directory) && each.store !== store,
  );
  await worker.kill();
  await startWorkers(t, url, 1);
  await run.event('recovered');
  t.match((await run.finish()).warnings, [/has been removed/, /has been removed/]);
  t.equal(run.all('loaded').length, 1, 'it never had to start again');
  t.strictSame(readdirSync(directory), []);
});

t.test('a job that loses its default store and its workers at once starts again', async (t) => {
  const { url } = await startNats(t, { jetstream: true });
  const [worker] = await startWorkers(t, url, 1);
  const run = endless.start(t, ['--server', url, '--checkpoint-every', 10], {
    env: { TMPDIR: scratch(t).directory },
  });
  await run.event('checkpoint');
  await worker.kill();
  await wipe(t, url);
  await startWorkers(t, url, 1);
  await run.event('loaded', 2);
  await run.next('iteration', 3);
  t.match((await run.finish()).warnings[0], /the job starts again/);
});

t.test('a job whose named store has lost a value starts again by itself', async (t) => {
  const [{ url }, store] = [await startNats(t), scratch(t).path('store')];
  const [worker] = await startWorkers(t, url, 1);
  const run = endless.start(t, ['--server', url, '--store', store, '--checkpoint-every', 10]);
  await run.event('checkpoint');
  await worker.kill();
  await run.event('waiting');
  for (const name of readdirSync(store).filter((each) => each.startsWith('v')))
    truncateSync(join(store, name));
  await startWorkers(t, url, 1);
  await run.event('loaded', 2);
  await run.next('iteration', 3);
  t.match(
    (await run.finish()).warnings[0],
    /is damaged; the job starts again, from its last whole checkpoint/,
  );
});

// A store is two streams, and a job may notice the loss of one before the other goes.
for (const [what, prefix] of [
  ['is wiped', ''],
  ['loses its lease', 'KV_'],
  ['loses its values', 'thalweg-store-'],
]) {
  t.test(`a named store that ${what} ends its job, with no advice to resume from it`, async (t) => {
    const { url } = await startNats(t, { jetstream: true });
    await startWorkers(t, url, 1);
    const run = endless.start(t, ['--server', url, '--store', 'jetstream:own', '--checkpoint-every', 10]);
    await run.event('checkpoint');
    await wipe(t, url, prefix);
    const ended = await run.exit;
    t.match(ended, { status: 1, stderr: 'thalweg: the store jetstream:own has been removed' });
    t.notMatch(ended.stderr, /resume/);
  });
}

t.test('a job that asked for no checkpoints goes on when the disk has no room for them', async (t) => {
  const { directory } = scratch(t);
  const limited = ['-c', 'ulimit -f 40 && exec "$@"', 'sh', process.execPath, COMMAND];
  const run = launch(t, 'sh', [...limited, ...endless.command(), '--quiet'], { env: { TMPDIR: directory } });
  await said(run, /the job goes on without this checkpoint/);
  t.equal((await jsonFrom(run.kill('SIGINT'))).reason, 'interrupted');
  t.strictSame(readdirSync(directory), []);
});

t.test('stores lists what dead jobs left, removes it, and lets unnamed stores expire', async (t) => {
  const { url } = await startNats(t, { jetstream: true });
  await startWorkers(t, url, 1);
  const [server, { directory }] = [['--server', url], scratch(t)];
  const env = { TMPDIR: directory };
  const stores = async (...flags) =>
    (await jsonFrom(thalweg(t, ['stores', '--json', ...server, ...flags], { env }))).stores;
  for (const flags of [
    [...server, '--name', 'lost'],
    [...server, '--store', 'jetstream:kept'],
    ['--name', 'local'],
  ])
    await startDoomed(t, [...often, ...flags], 'SIGKILL', { env }).exit;
  const run = endless.start(t, [...server, '--store', 'jetstream:live']);
  await run.event('iteration');

  const [local, lost, kept, live] = await stores();
  t.match(
    [local, lost, kept, live],
    [
      { job: 'local', state: 'unfinished', name: directory, expiresInSeconds: Number },
      { job: 'lost', state: 'unfinished', expiresInSeconds: Number },
      { name: 'jetstream:kept', job: 'train chain.svm', state: 'unfinished', expiresInSeconds: null },
      { name: 'jetstream:live', state: 'running' },
    ],
  );
  t.ok(kept.bytes > 10_000);
  const aged = (await streamsAt(t, url)).filter(({ config }) => config.max_age > 0);
  t.match(
    aged,
    { length: 1, 0: { config: { name: lost.name.split(':')[1] } } },
    'the server too lets it expire',
  );
  t.match(
    (await thalweg(t, ['stores', ...server], { env })).stdout,
    /jetstream:kept +unfinished .* never +train chain.svm/,
  );
  t.match(await thalweg(t, ['stores', ...server, '--remove', 'live']), {
    status: 2,
    stderr: 'is running the job',
  });
  t.match(await thalweg(t, ['stores', ...server, '--remove', 'jetstream:other']), {
    status: 2,
    stderr: 'there is no store',
  });
  await run.finish();

  const impatient = { env: { ...env, THALWEG_STORE_SECONDS: '0.5' } };
  await jsonFrom(thalweg(t, [...job.command(1), ...server], impatient));
  await jsonFrom(thalweg(t, often, impatient));
  t.notOk(existsSync(local.name));
  t.match(await stores(), { length: 2, 0: { name: kept.name } });
  t.strictSame(await stores('--remove', 'kept', '--remove', 'jetstream:live'), []);
});

t.test("a directory store leaves a user's files alone, whatever they are called", async (t) => {
  const { directory } = scratch(t);
  const own = ['manifest-1.old.thalweg', 'model.thalweg', 'piped.thalweg', 'v1_2_3.thalweg'];
  for (const name of own) writeFileSync(join(directory, name), name);
  t.match(await thalweg(t, ['stores', '--remove', directory]), { status: 2, stderr: 'holds no checkpoint' });

  await jsonFrom(thalweg(t, [...often, '--store', directory]));
  t.ok(readdirSync(directory).length > own.length);
  t.match(await thalweg(t, ['stores', '--remove', directory]), { status: 0 });
  t.strictSame(readdirSync(directory).sort(), own, 'after sweeps and a removal');

  await jsonFrom(thalweg(t, [...often, '--store', directory, '--resume']));
  t.strictSame(readdirSync(directory).sort(), own, 'after the end of a job that is rerun');
});
