import t from 'tap';
import { startNatsCluster } from '#scenarios/rig/nats';
import { heardFrom, MOMENTS, PacedJob, poolAt, smallJob } from '../support/faults.js';
import { isAlive, startWorkers, until } from '../support/processes.js';
import { clusterFor } from '../support/training.js';

const job = await smallJob(t);
t.jobs = 5;

async function onThreeNodes(t, count, options) {
  const { url } = await startNatsCluster(t);
  const { workers, cluster } = await poolAt(t, url, count, [], options);
  const join = async () => {
    const joined = await startWorkers(t, url, 1);
    await heardFrom(cluster, joined);
    return joined[0];
  };
  return { workers, join, run: new PacedJob(cluster, job) };
}

t.test('workers are killed during loading and a line search', async (t) => {
  const { workers, run } = await onThreeNodes(t, 3);
  await run.reach(MOMENTS.loading);
  t.equal(run.all('loaded').length, 0);
  await workers[0].kill();
  await run.after('iteration', 8);
  await run.reach(MOMENTS.lineSearch);
  await workers[1].kill();
  t.match(await run.finish(), { digest: job.digest, recoveries: 2, workers: 1 });
  t.strictSame(new Set(run.pids('worker-lost')), new Set([workers[0].pid, workers[1].pid]));
});

t.test('workers are killed during a checkpoint and the recovery from that', async (t) => {
  const { workers, run } = await onThreeNodes(t, 3);
  await run.after('checkpoint');
  await run.reach(MOMENTS.checkpoint);
  await workers[0].kill();
  await run.reach(MOMENTS.replay);
  t.strictSame([run.all('checkpoint').length, run.all('recovered').length], [1, 0], 'both are unfinished');
  await workers[1].kill();
  t.match(await run.finish(), { digest: job.digest, recoveries: 2, workers: 1 });
  t.strictSame(new Set(run.pids('worker-lost')), new Set([workers[0].pid, workers[1].pid]));
  t.equal(run.all('checkpoint').length, run.all('checkpoint-started').length, 'no checkpoint is given up');
});

t.test('actors are killed, then all the workers at once', async (t) => {
  const { workers, join, run } = await onThreeNodes(t, 2);
  await run.after('iteration', 3);
  let killed = 0;
  for (const group of [...run.groups].filter((name) => !name.startsWith('shard'))) {
    t.ok(await run.killActor(group, 1), `an actor of ${group} is killed`);
    await run.after('actor-restarted', ++killed);
    await run.after('iteration');
  }
  t.ok(killed >= 3, 'a block, a cell and a partition of examples');

  await run.after('checkpoint');
  await Promise.all(workers.map((worker) => worker.kill()));
  const ending = run.finish();
  await until('the job to say that it waits', () => run.all('waiting').length);
  await join();
  t.match(await ending, { digest: job.digest, recoveries: killed + 2, workers: 1 });
});

t.test('a worker joins, another hands over, and a third is frozen and wakes', async (t) => {
  const { workers, join, run } = await onThreeNodes(t, 2, { workerTimeout: 600 });
  const [leaver, sleeper] = workers;
  await run.after('iteration', 3);
  const newcomer = await join();
  await run.after('iteration', 7);
  const { membership, jobs } = run.cluster.parts.driver;
  const presenceOf = ({ pid }) => [...membership.hosts.values()].find((host) => host.pid === pid);
  await until('the newcomer to have actors', () => presenceOf(newcomer).jobs[0]?.actors);
  t.equal(run.pids('worker-joined').at(-1), newcomer.pid);

  const left = leaver.kill('SIGTERM');
  await until('the warning', () => presenceOf(leaver).leaving);
  await run.after('worker-left');
  t.equal((await left).status, 0);
  t.strictSame([run.pids('worker-left'), [...jobs.values()][0].team.losses], [[leaver.pid], 0]);

  process.kill(sleeper.pid, 'SIGSTOP');
  await run.after('recovered');
  process.kill(sleeper.pid, 'SIGCONT');
  await until('the sleeper to answer', () => run.pids('worker-back').includes(sleeper.pid));
  t.match(await run.finish(), { digest: job.digest, recoveries: 0, workers: 2 });
});

t.test('private workers that are killed or frozen are replaced', async (t) => {
  const started = [];
  const onEvent = ({ event, pid }) => event === 'worker-started' && started.push({ pid });
  const cluster = await clusterFor(t, { workers: 2, threads: 1, workerTimeout: 6, onEvent });
  const run = new PacedJob(cluster, job);
  await run.after('checkpoint');
  for (const [i, signal] of ['SIGKILL', 'SIGSTOP'].entries()) {
    process.kill(started[i].pid, signal);
    await run.after('recovered');
    await heardFrom(cluster, [await until('a replacement', () => started[i + 2])]);
    await until(`the worker that got ${signal} to go`, () => !isAlive(started[i].pid));
  }
  t.match(await run.finish(), { digest: job.digest, recoveries: 2, workers: 2 });
});
