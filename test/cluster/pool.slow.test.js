import { mkdirSync, renameSync, statSync, symlinkSync } from 'node:fs';
import t from 'tap';
import { train } from '#src/index';
import { Job } from '#src/runtime/driver/job';
import { DataRoots } from '#src/runtime/host/data-roots';
import { scratch } from '../support/data.js';
import { heardFrom, PacedJob, poolAt, smallJob, STEADY } from '../support/faults.js';
import { jsonFrom, startNats, thalweg } from '../support/processes.js';
import { clusterFor } from '../support/training.js';

const [job, other] = [await smallJob(t), await smallJob(t, 500)];
const { url } = await startNats(t, { jetstream: true });
const { path } = scratch(t);
mkdirSync(path('allowed'));
const { cluster, workers } = await poolAt(t, url, 2, ['--data', path('allowed')]);

async function anotherDriver(t) {
  const driver = await clusterFor(t, { server: url });
  await heardFrom(driver, workers);
  return driver;
}

t.test('jobs of one driver and of two share the workers with no cross-talk', async (t) => {
  t.not(job.digest, other.digest);
  const run = new PacedJob(await anotherDriver(t), other);
  await run.after('checkpoint');
  const both = [job, other].map(
    async ({ data, settings }) => (await train(cluster, data, { ...settings, ...STEADY })).summary,
  );
  t.match(
    await Promise.all([...both, run.finish()]),
    [job, other, other].map(({ digest }) => ({ digest, workers: 2, recoveries: 0 })),
  );
});

t.test('status shows workers, jobs, actors and memory', async (t) => {
  const run = new PacedJob(await anotherDriver(t), job);
  await run.after('iteration', 3);
  const command = ['status', '--server', url];
  const [found, { stdout }] = await Promise.all([
    jsonFrom(thalweg(t, [...command, '--json'])),
    thalweg(t, command),
  ]);
  const [id] = run.cluster.parts.driver.jobs.keys();
  t.strictSame(found.workers.map(({ pid }) => pid).sort(), workers.map(({ pid }) => pid).sort());
  for (const worker of found.workers) {
    t.ok(worker.actors > 0 && worker.memory.heldBytes > 0, 'a worker has actors and values');
    t.match(stdout, new RegExp(`${worker.id} .* ${worker.pid} .* ready`));
  }
  t.match(found.jobs, [{ id, workers: 2, actors: found.workers[0].actors + found.workers[1].actors }]);
  t.match(stdout, new RegExp(`${id} +\\S+ +2 +${found.jobs[0].actors}`));
  await run.finish();
});

t.test('a worker reads only under --data, and gets the rest from the driver', async (t) => {
  mkdirSync(path('allowed-not'));
  renameSync(job.data, path('allowed/data'));
  renameSync(other.data, path('allowed-not/data'));
  symlinkSync(path('allowed-not/data'), path('allowed/out'));
  symlinkSync(path('allowed/data'), path('allowed-not/in'));
  const served = t.capture(Job.prototype, 'serve', Job.prototype.serve);
  const directories = new DataRoots([path('allowed')]);
  for (const [name, { digest }, isAllowed] of [
    ['allowed/data', job, true],
    ['allowed-not/in', job, true],
    ['allowed-not/data', other, false],
    ['allowed/out', other, false],
    ['allowed/../allowed-not/data', other, false],
  ]) {
    const file = `${path('.')}/${name}`;
    t.equal((await train(cluster, file, job.settings)).summary.digest, digest);
    t.equal(
      served().some(({ args }) => args[0].type === 'bytes'),
      !isAllowed,
      `who reads ${name}`,
    );
    // A driver resolves links itself, and a worker does not count on that.
    const { size, mtimeMs } = statSync(file);
    const source = { size, file: { path: file, modifiedSeconds: Math.floor(mtimeMs / 1000) } };
    t.equal((await directories.read(source, 0, size)) !== null, isAllowed);
  }
});
