import t from 'tap';
import { startNatsCluster, streamsAt } from '#scenarios/rig/nats';
import { startRelay } from '#scenarios/rig/relay';
import { heardFrom, MOMENTS, PacedJob, poolAt, smallJob } from '../support/faults.js';
import { startWorkers } from '../support/processes.js';

const job = await smallJob(t);
t.jobs = 3;

const notice = (pattern) => (event) => pattern.test(event.message);

t.test("the NATS node that leads the job's store is killed during a checkpoint", async (t) => {
  const { nodes, url } = await startNatsCluster(t);
  const { cluster } = await poolAt(t, url, 2);
  const run = new PacedJob(cluster, job);
  await run.after('checkpoint');
  await run.reach(MOMENTS.checkpoint);
  const streams = await streamsAt(t, nodes[0].url);
  t.strictSame(
    streams.map(({ config }) => config.num_replicas),
    [3, 3],
    'the store and its lease',
  );
  const { leader } = streams.find(({ config }) => config.name.startsWith('thalweg-store')).cluster;
  const victim = nodes.find(({ name }) => name === leader);
  t.equal((await victim.kill()).signal, 'SIGKILL');
  t.equal((await run.finish()).digest, job.digest);
  t.equal(run.all('checkpoint').length, run.all('checkpoint-started').length);
  t.strictSame(await streamsAt(t, nodes.find((node) => node !== victim).url), [], 'the store is removed');
});

t.test(
  'the only node that anyone was told of is killed, and a job then starts on the other two',
  async (t) => {
    const { nodes } = await startNatsCluster(t);
    const { cluster, workers } = await poolAt(t, nodes[1].url, 1);
    const run = new PacedJob(cluster, job);
    await run.after('checkpoint');
    await nodes[1].kill();
    t.equal((await run.finish()).digest, job.digest);
    t.match((await workers[0].event(notice(/connected to/))).message, `:${nodes[2].port}`);
    t.equal((await new PacedJob(cluster, job).finish()).digest, job.digest);
  },
);

t.test('a worker is cut off for a while', async (t) => {
  const { nodes, url } = await startNatsCluster(t);
  const link = await startRelay(t, nodes[0].port);
  const [{ cluster }, [remote]] = await Promise.all([poolAt(t, url, 1), startWorkers(t, link.url, 1)]);
  await heardFrom(cluster, [remote]);
  const run = new PacedJob(cluster, job);
  await run.after('iteration', 8);
  link.cut();
  await run.after('recovered');
  await run.after('checkpoint');
  await remote.event(notice(/lost the NATS server/));
  link.mend();
  await heardFrom(cluster, [remote]);
  t.match(await run.finish(), { digest: job.digest, recoveries: 0, workers: 2 });
  t.strictSame(run.pids('worker-back'), [remote.pid]);
});
