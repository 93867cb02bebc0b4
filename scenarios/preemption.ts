/** A job on three NATS servers, whose workers are taken away and replaced at random. One server is killed too. */
import { connect } from '../src/index.js';
import { flagsOf, scaleOf, wholeOf } from './options.js';
import { withReport, type Report } from './report.js';
import { chain, EndlessJob, LINKS } from './rig/endless.js';
import { startNatsCluster, streamsAt } from './rig/nats.js';
import { owning, scratch, type Owner } from './rig/owner.js';
import { launchWorker } from './rig/processes.js';
import type { Scenario } from './scenario.js';
import { Random } from './simulation/random.js';

const WORKERS = 3;
const ROUNDS = 4;
/** A worker that is killed outright stalls the job for 4 s, so most are given notice, as clouds do. */
const KILL_EVERY = 4;
const ITERATIONS_BETWEEN = [3, 12] as const;

async function preempt(owner: Owner, report: Report, rounds: number, random: Random): Promise<void> {
  const { nodes, url } = await startNatsCluster(owner);
  const hire = () => launchWorker(owner, ['--server', url]);
  const workers = await Promise.all(Array.from({ length: WORKERS }, hire));
  const cluster = await connect({ server: url });
  owner.teardown(() => cluster.close());
  const job = new EndlessJob(cluster, scratch(owner).write('chain.svm', chain(LINKS)), {
    grid: '3x2',
    checkpointEvery: 10,
  });
  const allAtWork = () => job.until('every worker to join', () => workers.every(({ id }) => job.has(id)));

  await job.after(1, 'checkpoint');
  const store = (await streamsAt(owner, url)).find(({ config }) => config.name.startsWith('thalweg-store'));
  report.claim(store?.config.num_replicas === nodes.length, 'every server has a copy of the checkpoints');

  const victims = new Map<string, NodeJS.Signals>();
  for (let round = 0; round < rounds; round++) {
    await allAtWork();
    await job.after(random.whole(...ITERATIONS_BETWEEN), 'iteration');
    const signal = round % KILL_EVERY === 0 ? 'SIGKILL' : 'SIGTERM';
    const seats = new Set([random.whole(0, WORKERS - 1), random.whole(0, WORKERS - 1)]);
    const replace = async (seat: number) => {
      const { id, kill } = workers[seat];
      victims.set(id, signal);
      job.note(`${signal} to worker ${id}`);
      [workers[seat]] = await Promise.all([hire(), kill(signal), job.until('a loss', () => !job.has(id))]);
    };
    const replaced = Promise.all([...seats].map(replace));
    if (round === 0) {
      const server = random.pick(nodes);
      job.note(`SIGKILL to the NATS server at ${server.url}`);
      report.claim((await server.kill()).signal === 'SIGKILL', 'a NATS server was killed during the job');
    }
    await replaced;
  }
  await allAtWork();
  await job.after(1, 'checkpoint');
  const { recoveries } = await job.finish(report);

  const killed = [...victims].flatMap(([id, signal]) => (signal === 'SIGKILL' ? id : []));
  const lost = new Set(job.all('worker-lost').map(({ worker }) => worker));
  report.claim(
    killed.every((id) => lost.has(id)) && recoveries >= killed.length,
    `the job recovered from every kill: ${killed.length} of the ${victims.size} workers taken had no notice`,
  );
}

export const run: Scenario = (args) => {
  const { scale, seed = '1', out } = flagsOf('preemption', args, ['scale', 'seed']);
  const [rounds, random] = [Math.ceil(ROUNDS * scaleOf(scale, 10)), new Random(wholeOf('seed', seed, 0))];
  const subtitle = `${WORKERS} workers on three NATS servers, ${rounds} round(s) of preemption, seed ${seed}`;
  return withReport({ title: 'Preemption', subtitle, out }, (report) =>
    owning((owner) => preempt(owner, report, rounds, random)),
  );
};
