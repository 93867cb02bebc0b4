import { existsSync } from 'node:fs';
import t from 'tap';
import { startNatsCluster, streamsAt } from '#scenarios/rig/nats';
import { scratch } from '../support/data.js';
import { PacedJob, poolAt, smallJob, startDoomed } from '../support/faults.js';
import {
  startNats,
  startWorkers,
  isAlive,
  jsonFrom,
  startThalweg,
  thalweg,
  until,
} from '../support/processes.js';

const job = await smallJob(t);
t.jobs = 8;

/** Resumes, checks the result, and returns the summary. */
async function resumed(t, flags) {
  const driver = startThalweg(t, ['resume', '--json', ...flags]);
  const summary = await jsonFrom(driver.exit);
  t.equal(summary.digest, job.digest);
  t.ok((await driver.event('resumed')).iteration >= 10, 'it goes on from the checkpoint');
  return summary;
}

t.test('a killed driver is resumed from JetStream on another number of workers', async (t) => {
  const { url, nodes } = await startNatsCluster(t);
  const workers = await startWorkers(t, url, 2);
  t.equal((await startDoomed(t, [...job.command, '--server', url], 'SIGKILL').exit).signal, 'SIGKILL');
  await workers[0].kill();
  t.equal((await resumed(t, ['--server', url, '--store', 'jetstream'])).workers, 1);
  t.strictSame(await streamsAt(t, nodes[0].url), [], 'the store is removed');
});

t.test('a killed driver leaves no private worker, and is resumed in one process', async (t) => {
  const { path } = scratch(t);
  const flags = ['--workers', 2, '--store', path('store'), '-o', path('model')];
  const driver = startDoomed(t, [...job.command, ...flags], 'SIGKILL');
  t.equal((await driver.exit).signal, 'SIGKILL');
  const workers = [await driver.event('worker-started', 1), await driver.event('worker-started', 2)];
  await until('the workers to end', () => !workers.some(({ pid }) => isAlive(pid)));
  t.notOk(existsSync(path('model')));
  await resumed(t, ['--store', path('store')]);
  t.ok(existsSync(path('model')), 'the model goes where it would have');
});

t.test('Ctrl-C leaves a job that can be resumed', async (t) => {
  const store = ['--store', scratch(t).path('store')];
  t.equal((await jsonFrom(startDoomed(t, [...job.command, ...store], 'SIGINT').exit)).reason, 'interrupted');
  t.match(await thalweg(t, [...job.command, ...store]), { status: 2, stderr: /holds an unfinished job/ });
  await resumed(t, store);
});

for (const kind of ['JetStream', 'a directory']) {
  t.test(`a second driver is refused while the first holds the lease in ${kind}`, async (t) => {
    const { url } = await startNats(t, { jetstream: true });
    const store = kind === 'JetStream' ? 'jetstream:held' : scratch(t).path('store');
    const run = new PacedJob((await poolAt(t, url, 1)).cluster, job, { store });
    await run.after('checkpoint');
    const second = await thalweg(t, ['resume', '--server', url, '--store', store]);
    t.match(second, { status: 2, stderr: `another driver (process ${process.pid} on` });
    t.equal((await run.finish()).digest, job.digest);
  });
}

for (const [kind, storeIn] of [
  ['a directory', (path) => path('store')],
  ['a JetStream store that is kept', () => 'jetstream:kept'],
  ['a JetStream store that is then removed', () => undefined],
]) {
  t.test(`a frozen driver stops when it wakes after a take-over of ${kind}`, async (t) => {
    const { path } = scratch(t);
    const { url } = await startNats(t, { jetstream: true });
    await startWorkers(t, url, 1);
    const store = storeIn(path);
    const flags = ['--server', url, '-o', path('first'), ...(store ? ['--store', store] : [])];
    const first = startDoomed(t, [...job.command, ...flags], 'SIGSTOP');
    const saved = await first.event('checkpoint', 2);
    await resumed(t, ['--server', url, '--store', saved.store, '-o', path('second')]);
    const woken = await first.kill('SIGCONT');
    t.match(woken, { status: 1, stderr: /thalweg: another driver has taken over the job/ });
    t.notMatch(woken.stderr, /for resume/, "the store is no longer the first driver's to speak of");
    t.notOk(existsSync(path('first')), 'it writes no model');
  });
}
