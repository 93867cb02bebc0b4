import { existsSync } from 'node:fs';
import { hostname } from 'node:os';
import { fileURLToPath } from 'node:url';
import t from 'tap';
import { scratch, synthetic, tableT } from '../support/data.js';
import {
  isAlive,
  jsonFrom,
  startNats,
  startThalweg,
  startWorkers,
  thalweg,
  until,
} from '../support/processes.js';
import { chainJob, said, statusAt } from './support.js';

const { write, path } = scratch(t);
const GREEDY = ['--module', fileURLToPath(new URL('../fixtures/greedy.js', import.meta.url))];
const table = write('table', tableT());
const withLoss = (url, name) => ['train', table, '--custom-loss', name, '--server', url, '--json'];
t.jobs = 3;

for (const [how, end] of [
  ['is cancelled', (t, url) => thalweg(t, ['cancel', 'the spinner', '--server', url])],
  [
    'has lost its driver, and is cancelled',
    (t, url, driver) => driver.kill().then(() => thalweg(t, ['cancel', 'the spinner', '--server', url])),
  ],
]) {
  t.test(`a function that never returns gives up its thread when its job ${how}`, async (t) => {
    const [{ url }, log] = [await startNats(t), scratch(t).path('log')];
    await startWorkers(t, url, 1, GREEDY, { env: { GREEDY_LOG: log } });
    const driver = startThalweg(t, [...withLoss(url, 'spins'), '--name', 'the spinner']);
    await driver.waitUntil('the function runs', () => existsSync(log));
    const [{ functionSeconds }] = (await statusAt(t, url)).jobs;
    t.ok(functionSeconds > 0, 'status shows who holds the thread');
    t.match(await end(t, url, driver), { status: 0, stdout: /^cancelled \w+ \(the spinner\)/ });
    t.not((await driver.exit).status, 0);
    t.match(await jsonFrom(thalweg(t, withLoss(url, 'modest'))), { converged: true });
  });
}

t.test('a function that eats memory fails its own job, and no worker or neighbour', async (t) => {
  const { url } = await startNats(t);
  const workers = await startWorkers(t, url, 2, GREEDY, { env: { THALWEG_FUNCTION_MEMORY: '128M' } });
  const neighbour = chainJob(t).start(t, ['--server', url]);
  await neighbour.event('iteration');
  for (const name of ['hoardsArrays', 'hoardsBuffers', 'growsOneArray']) {
    const stderr = `more than 128.0 MiB of memory on ${hostname()}`;
    t.match(await thalweg(t, withLoss(url, name)), { status: 1, stderr }, name);
  }
  t.match(await neighbour.finish(), { recoveries: 0, workers: 2 });
  t.match(await jsonFrom(thalweg(t, withLoss(url, 'modest'))), { converged: true });
  t.ok(workers.every(({ pid }) => isAlive(pid)));
  t.match(
    workers.map(({ output }) => output.stderr).join(''),
    /^\d{4}-\S+Z error in job \w+ \(train table\): one of/m,
  );
});

t.test(
  'a function that cannot be stopped fails its job too, and does not keep its worker from leaving',
  async (t) => {
    const { url } = await startNats(t);
    const env = { THALWEG_FUNCTION_MEMORY: '64M', GREEDY_LOG: scratch(t).path('log') };
    const [worker] = await startWorkers(t, url, 1, GREEDY, { env });
    t.match(await thalweg(t, withLoss(url, 'hoardsAndBlocks')), { status: 1, stderr: 'more than 64.0 MiB' });
    t.match((await statusAt(t, url)).workers, [{ hindrance: /will not stop/ }]);
    t.match(await worker.kill('SIGTERM'), { stderr: 'a thread will not stop' });
  },
);

t.test('a worker whose spill disk is full steps aside, or alone, names its machine', async (t) => {
  const data = write('large', synthetic({ rows: 30_000, features: 50, perRow: 10 }));
  const command = ['train', data, '--solver', 'lbfgs', '--grid', '4x1', '--max-iterations', 5, '--json'];
  const { url } = await startNats(t);
  const [cramped] = await startWorkers(t, url, 1, ['--memory', '1M'], {
    fileLimitBytes: 100_000,
    env: { TMPDIR: path('.') },
  });
  const cause = new RegExp(`cannot spill past the memory budget to \\S+ on ${hostname()}`);
  t.match(await thalweg(t, [...command, '--server', url]), { status: 1, stderr: cause });
  t.match((await statusAt(t, url)).workers, [{ hindrance: cause }]);
  await cramped.kill();

  const [other] = await startWorkers(t, url, 1, ['--memory', '1M'], { fileLimitBytes: 100_000 });
  await startWorkers(t, url, 1);
  await until('both to answer', async () => (await statusAt(t, url)).workers.length === 2);
  const [shared, calm] = await Promise.all(
    [[...command, '--server', url], command].map((args) => jsonFrom(thalweg(t, args))),
  );
  t.match(shared, { digest: calm.digest, workers: 1, recoveries: 0 });
  await said(other, /stepping aside: cannot spill/);
});
