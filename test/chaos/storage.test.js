import { cpSync, existsSync, readdirSync, readFileSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { resume } from '#src/index';
import { scratch } from '../support/data.js';
import { PacedJob, smallJob, startDoomed } from '../support/faults.js';
import { thalweg } from '../support/processes.js';
import { clusterFor } from '../support/training.js';

const job = await smallJob(t);
const cluster = await clusterFor(t, { threads: 1 });

/** The store of a driver that was killed with the checkpoints of iterations 5 and 10 in it. */
async function abandonedStore(t, { command }) {
  const store = scratch(t).path('store');
  await startDoomed(t, [...command, '--store', store], 'SIGKILL').exit;
  return store;
}

function flipBit(path) {
  const bytes = readFileSync(path);
  bytes[bytes.length >> 1] ^= 1;
  writeFileSync(path, bytes);
}

const original = await abandonedStore(t, job);
const files = readdirSync(original).sort();
const manifests = files.filter((name) => name.startsWith('manifest'));
const [older, newer] = manifests.map((name) => readFileSync(join(original, name), 'latin1'));
const newValue = files.find((name) => {
  const key = `"${name.split('_')[0]}"`;
  return newer.includes(key) && !older.includes(key);
});

function damagedCopy(t, names, damage) {
  const store = scratch(t).path('store');
  cpSync(original, store, { recursive: true });
  for (const name of names) damage(join(store, name));
  return store;
}

for (const [what, name, how, damage] of [
  ['manifest', manifests[1], 'torn', (path) => truncateSync(path, 100)],
  ['manifest', manifests[1], 'corrupt', flipBit],
  ['value', newValue, 'empty', truncateSync],
  ['value', newValue, 'corrupt', flipBit],
  ['value', newValue, 'missing', rmSync],
]) {
  t.test(`the checkpoint before is used when the newest ${what} is ${how}`, async (t) => {
    const events = [];
    const onEvent = (event) => events.push(event);
    const { summary } = await resume(cluster, damagedCopy(t, [name], damage), { onEvent });
    t.equal(summary.digest, job.digest);
    t.match(events[0].message, new RegExp(`cannot be used .*${what}.*; trying the one before`));
    t.equal(events.find(({ event }) => event === 'resumed').iteration, 5);
  });
}

t.test('a store with no whole checkpoint is refused', (t) =>
  t.rejects(resume(cluster, damagedCopy(t, manifests, flipBit)), /holds no undamaged checkpoint/),
);

for (const [what, flags, stderr] of [
  ['store', [], /thalweg: cannot use the store .*larger than is allowed/],
  ['model', ['--checkpoint-every', 1000], /thalweg: cannot write .*model.*larger than is allowed/],
]) {
  t.test(`no room for the ${what} leaves the old model and no litter`, async (t) => {
    const { directory, write } = scratch(t);
    const model = write('model', 'the old model');
    const options = { fileLimitBytes: 512, env: { TMPDIR: directory } };
    const ended = await thalweg(t, [...job.command, '-o', model, ...flags], options);
    t.match(ended, { status: 1, stdout: /^$/, stderr });
    t.equal(readFileSync(model, 'utf8'), 'the old model');
    t.strictSame(readdirSync(directory), ['model']);
  });
}

/** Changes one label in place, and returns a way to put it back. */
function tamperWith(path) {
  const text = readFileSync(path, 'utf8');
  writeFileSync(path, `2${text.slice(1)}`);
  return () => writeFileSync(path, text);
}

const CHANGED = { name: 'InputError', message: /data has changed since the job first read it/ };

t.test(
  'data that changes mid-run fails the job that reads it again, and any resume until it is put back',
  async (t) => {
    const own = await smallJob(t);
    const { path } = scratch(t);
    const run = new PacedJob(await clusterFor(t, { threads: 1 }), own, {
      store: path('store'),
      output: path('model'),
    });
    await run.after('checkpoint');
    const putBack = tamperWith(own.data);
    t.ok(
      await run.killActor(
        [...run.groups].find((name) => name.startsWith('cell')),
        0,
      ),
    );
    await t.rejects(run.finish(), CHANGED);
    await t.rejects(resume(cluster, path('store')), CHANGED);
    t.notOk(existsSync(path('model')));
    putBack();
    t.equal((await resume(cluster, path('store'))).summary.digest, own.digest);
  },
);
