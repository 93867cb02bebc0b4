import { existsSync, readdirSync, readFileSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { streamsAt } from '#scenarios/rig/nats';
import { scratch, synthetic } from '../support/data.js';
import { startDoomed } from '../support/faults.js';
import { isAlive, jsonFrom, startNats, startThalweg, startWorkers, thalweg } from '../support/processes.js';
import { chainJob, signal, statusAt } from './support.js';

const [job, ITERATIONS] = [chainJob(t, 2000), 40];
const digest = await job.calmDigest(ITERATIONS);
const endless = chainJob(t);
t.jobs = 3;

for (const place of ['a directory', 'JetStream']) {
  t.test(`one command is run again after SIGTERM and SIGKILL, with its store in ${place}`, async (t) => {
    const { path, directory } = scratch(t);
    const { url } = await startNats(t, { jetstream: true });
    await startWorkers(t, url, 1);
    const store = place === 'JetStream' ? 'jetstream:nightly' : path('store');
    const flags = [
      '--server',
      url,
      '--store',
      store,
      '--resume',
      '--checkpoint-every',
      5,
      '-o',
      path('model'),
    ];
    const command = [...job.command(ITERATIONS), ...flags];

    t.match(await startDoomed(t, command, 'SIGTERM').exit, {
      status: 75,
      stdout: /^$/,
      stderr: /run the same command again/,
    });
    t.notOk(existsSync(path('model')), 'no model is written');
    const other = await thalweg(t, [...job.command(ITERATIONS + 1), ...flags]);
    t.match(other, {
      status: 2,
      stderr: /holds an unfinished job with other data or settings \(train chain.svm\)/,
    });

    const second = startDoomed(t, command, 'SIGKILL');
    t.equal((await second.exit).signal, 'SIGKILL');
    t.ok((await second.event('resumed')).iteration >= 10);
    const third = startThalweg(t, command);
    t.equal((await jsonFrom(third.exit)).digest, digest);
    t.ok((await third.event('resumed')).iteration >= 20);
    t.strictSame(
      [readdirSync(directory), await streamsAt(t, url)],
      [['model'], []],
      'only the model is left',
    );
    t.equal((await jsonFrom(thalweg(t, command))).digest, digest, 'once more, it starts afresh');
  });
}

t.test('tune and transport are run again too', async (t) => {
  const { path, write } = scratch(t);
  const rows = write('rows', synthetic({ rows: 600, features: 30, perRow: 8 }));
  const cloud = (name, shift) =>
    write(name, ['x', ...Array.from({ length: 60 }, (_, i) => `${Math.sin(i * i) + shift}`)]);
  for (const command of [
    ['tune', rows, '--steps', 4, '--folds', 2, '--solver', 'lbfgs', '-o', path('out')],
    ['transport', cloud('a.csv', 0), cloud('b.csv', 1), '--epsilon', 0.002, '--potentials', path('out.csv')],
  ]) {
    const rerun = [...command, '--json', '--store', path('store'), '--resume', '--checkpoint-every', 2];
    t.equal((await startDoomed(t, rerun, 'SIGINT').exit).status, 75);
    t.notOk(existsSync(command.at(-1)));
    const [again, calm] = [
      await jsonFrom(thalweg(t, rerun)),
      await jsonFrom(thalweg(t, [...command, '--json'])),
    ];
    t.equal(again.digest, calm.digest);
  }
});

t.test('with every checkpoint damaged, --resume starts again and says so', async (t) => {
  const store = scratch(t).path('store');
  const command = [...job.command(ITERATIONS), '--store', store, '--resume', '--checkpoint-every', 5];
  await startDoomed(t, command, 'SIGKILL').exit;
  for (const name of readdirSync(store).filter((each) => each.startsWith('v')))
    truncateSync(join(store, name));
  t.match(await jsonFrom(thalweg(t, command)), { digest, warnings: [/starts from its beginning/] });
});

t.test('--resume notices other piped data, and other modules', async (t) => {
  const { path, write } = scratch(t);
  const loss = (slope) =>
    write('loss.mjs', `export const own = { value: (y, s) => (s - y) ** 2 / 2, slope: (y, s) => ${slope} };`);
  const flags = [
    '--custom-loss',
    'own',
    '--module',
    loss('s - y'),
    '--store',
    path('store'),
    '--resume',
    '--checkpoint-every',
    5,
  ];
  const command = [...job.command(ITERATIONS).with(1, '-').toSpliced(2, 2), ...flags];
  const input = readFileSync(job.data, 'utf8');
  t.equal((await startDoomed(t, command, 'SIGTERM', { input }).exit).status, 75);
  t.match(await thalweg(t, command, { input: `2${input.slice(1)}` }), { status: 2, stderr: 'has changed' });
  loss('-y + s');
  t.match((await jsonFrom(thalweg(t, command, { input }))).warnings[0], 'the modules have changed');
});

t.test('--resume needs a store that the next run can find', async (t) => {
  for (const flags of [[], ['--store', 'jetstream']])
    t.match(await thalweg(t, [...job.command(), '--resume', ...flags]), {
      status: 2,
      stderr: 'a store with a name',
    });
});

for (const [fate, flags, status] of [
  ['SIGKILL', [], 1],
  ['SIGSTOP', ['--store', 'jetstream:kept', '--resume'], 75],
]) {
  t.test(`SIGTERM ends a driver whose server has had ${fate}`, async (t) => {
    const server = await startNats(t, { jetstream: true });
    await startWorkers(t, server.url, 1);
    const run = endless.start(t, ['--server', server.url, '--checkpoint-every', 3, ...flags]);
    await run.event('checkpoint');
    signal([server], fate);
    const ended = await run.kill('SIGTERM');
    t.match(ended, { status, stdout: /^$/ });
    t.notMatch(ended.stderr, /for resume/, 'nothing is promised of a store that cannot be seen');
  });
}

t.test('a hang-up ends no driver or worker whose output goes to a file or a pipe', async (t) => {
  const { url } = await startNats(t);
  const [worker] = await startWorkers(t, url, 1);
  const run = endless.start(t, ['--server', url]);
  await run.event('iteration');
  signal([worker, run], 'SIGHUP');
  await run.next('iteration', 5);
  t.equal((await run.finish()).recoveries, 0);
  t.ok(isAlive(worker.pid));
});

t.test('status shows names and progress, and cancel ends one job', async (t) => {
  const { url } = await startNats(t, { jetstream: true });
  const server = ['--server', url];
  const runs = [[], [], ['--name', 'night\u001b[31mly']].map((flags) =>
    endless.start(t, [...server, ...flags]),
  );
  await Promise.all(runs.map((run) => run.event('waiting')));
  t.match((await statusAt(t, url)).jobs, Array(3).fill({ state: 'waiting', workers: 0 }));
  await startWorkers(t, url, 1);
  await Promise.all(runs.map((run) => run.event('iteration', 2)));
  const [{ jobs }, { stdout }] = await Promise.all([statusAt(t, url), thalweg(t, ['status', ...server])]);
  const named = jobs.find(({ name }) => name.startsWith('night'));
  t.match(named, { state: 'solving', iteration: Number, objective: Number, seconds: Number });
  t.match(stdout, /night\\u001b\[31mly +\d+ s +solving, iteration \d+, objective /);

  const cancel = (name) => thalweg(t, ['cancel', name, ...server]);
  t.match(await Promise.all(['train chain.svm', 'nothing'].map(cancel)), [
    { status: 2, stderr: 'several jobs are named train chain.svm' },
    { status: 2, stderr: 'no job has the id or name nothing' },
  ]);
  t.equal((await cancel(named.id)).status, 0);
  t.match(await runs[2].exit, { status: 1, stdout: /^$/, stderr: /thalweg: the job was cancelled/ });
  await Promise.all(runs.slice(0, 2).map((run) => run.finish()));
  t.strictSame(await streamsAt(t, url), []);
});
