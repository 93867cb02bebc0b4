import t from 'tap';
import { isAlive, startNats, startWorkers, thalweg, until } from '../support/processes.js';
import { chainJob, pause, signal } from './support.js';

const job = chainJob(t);
t.jobs = 3;

t.test('pausing every worker for 6 s, three times from loading on, costs no recovery', async (t) => {
  const { url } = await startNats(t);
  const workers = await startWorkers(t, url, 2);
  const run = job.start(t, ['--server', url]);
  await run.event('worker-joined', 2);
  for (let times = 0; times < 3; times++) {
    await pause(workers, 6000);
    await run.next('iteration');
  }
  t.match(await run.finish(), { recoveries: 0, workers: 2 });
});

t.test('a private worker that is late gets a stand-in, which goes when it is back', async (t) => {
  const run = job.start(t, ['--workers', 2, '--threads', 1, '--worker-timeout', 600]);
  await run.event('iteration');
  const [sleeper] = run.all('worker-started');
  signal([sleeper], 'SIGSTOP');
  t.equal((await run.event('worker-late')).pid, sleeper.pid);
  const standIn = await run.event('worker-started', 3);
  await run.event(({ event, pid }) => event === 'worker-joined' && pid === standIn.pid);
  await run.next('iteration');
  signal([sleeper], 'SIGCONT');
  await until('the stand-in to go', () => !isAlive(standIn.pid));
  await run.next('iteration', 2);
  t.match(await run.finish(), { recoveries: 0, workers: 2 });
  t.equal(run.all('worker-started').length, 3);
});

t.test('the only private worker, frozen for good, is replaced and killed', async (t) => {
  const run = job.start(t, ['--workers', 1, '--threads', 1, '--worker-timeout', 4]);
  await run.event('iteration');
  const [sleeper] = run.all('worker-started');
  signal([sleeper], 'SIGSTOP');
  t.match(await run.event('worker-lost'), { pid: sleeper.pid, machine: String });
  await until('it to be killed', () => !isAlive(sleeper.pid));
  await run.next('iteration');
  t.match(await run.finish(), { recoveries: 1, workers: 1 });
});

t.test('a timeout that makes no sense is refused', async (t) => {
  const ended = await thalweg(t, [...job.command(), '--worker-timeout', 0]);
  t.match(ended, { status: 2, stderr: '--worker-timeout must be a number of seconds from 1 up' });
});
