/**
 * Two workers on machines of their own, which cannot see the data. Everyone reaches NATS through a relay that delays
 * each byte, since many kernels lack netem. Direct links are blocked from the start of one job, and cut in the middle of
 * another. Then one worker's cable is pulled, and plugged in again.
 */
import { messageOf } from '../../src/errors.js';
import { connect } from '../../src/index.js';
import { withReport, type Report } from '../report.js';
import { chain, EndlessJob, LINKS } from '../rig/endless.js';
import { startNats } from '../rig/nats.js';
import { owning, scratch, type Owner } from '../rig/owner.js';
import { launchWorker } from '../rig/processes.js';
import { startRelay } from '../rig/relay.js';
import { trafficOf } from '../scaling/traffic.js';
import { addMachine, becomeHub } from './machines.js';

const DELAY_MS = 10;
/** A request crosses its sender's link and its receiver's, and so does the reply. */
const ROUND_TRIP_MS = 4 * DELAY_MS;
const ITERATIONS_A_PHASE = 8;
const MOST_BYTES = 0.8;
const SHAPE = { rows: LINKS + 1, features: LINKS + 1, perRow: 2, scores: 1, grid: '2x2' };

async function tell(owner: Owner, report: Report, iterations: number): Promise<void> {
  const { port } = await startNats(owner, { jetstream: true });
  const { directory, write } = scratch(owner);
  const data = write('chain.svm', chain(LINKS));
  const settle = async (number: number) => {
    const machine = await addMachine(owner, number);
    const link = await startRelay(owner, port, machine.hubAddress);
    return {
      ...machine,
      link,
      ...(await launchWorker(
        owner,
        ['--server', link.url, '--listen', machine.linkAddress],
        machine.through,
      )),
    };
  };
  const workers = await Promise.all([1, 2].map(settle));
  report.claim(
    workers.every(({ canRead }) => canRead(process.execPath) && !canRead(directory)),
    "the workers cannot read the data's directory",
  );
  const ownLink = await startRelay(owner, port);
  const cluster = await connect({ server: ownLink.url });
  owner.teardown(() => cluster.close());
  const passLinks = (passes: boolean) => workers.forEach((worker) => worker.passLinks(passes));
  const bothAtWork = (on: EndlessJob) =>
    on.until('both workers to join', () => workers.every(({ id }) => on.has(id)));

  passLinks(false);
  const blocked = new EndlessJob(cluster, data, { grid: SHAPE.grid });
  blocked.note('direct links are blocked');
  await bothAtWork(blocked);
  await blocked.after(iterations, 'iteration');
  const { bus, recoveries } = await blocked.finish(report);
  report.claim(
    bus.directBytes === 0 && recoveries === 0,
    'with its links blocked, the job went through NATS',
  );

  passLinks(true);
  const job = new EndlessJob(cluster, data, { grid: SHAPE.grid });
  /** Of the last iteration's bytes. */
  const directShare = () => {
    const [before, last] = job.all('iteration').slice(-2);
    return last ? (last.directBytes - before.directBytes) / (last.bytes - before.bytes) : NaN;
  };
  const linksInUse = () => job.until('direct links to carry the arrays', () => directShare() > MOST_BYTES);
  /** The fastest, which other work on the machine disturbs least. */
  const iterationMs = async () => {
    await job.after(iterations + 2, 'iteration');
    const times = job
      .all('iteration')
      .map(({ seconds }) => 1000 * seconds)
      .slice(-iterations - 1);
    return Math.min(...times.slice(1).map((time, i) => time - times[i]));
  };

  await bothAtWork(job);
  await linksInUse();
  const nearMs = await iterationMs();
  for (const link of [ownLink, ...workers.map(({ link }) => link)]) link.delayMs = DELAY_MS;
  job.note(`every way to NATS now takes ${DELAY_MS} ms each way`);
  const farMs = await iterationMs();
  const { roundTrips } = trafficOf(SHAPE, workers.length);
  report.claim(
    farMs > (roundTrips - 1) * ROUND_TRIP_MS,
    `an iteration waits for NATS: ${((farMs - nearMs) / ROUND_TRIP_MS).toFixed(1)} round trips of ` +
      `${ROUND_TRIP_MS} ms, where the cost model has ${roundTrips} (${farMs.toFixed(0)} ms against ${nearMs.toFixed(0)} ms)`,
  );

  const share = directShare();
  passLinks(false);
  job.note('direct links are cut');
  await job.after(iterations + 2, 'iteration');
  report.claim(
    share > MOST_BYTES && directShare() === 0 && job.all('recovered').length === 0,
    `direct links carried ${(100 * share).toFixed(0)}% of the bytes until they were cut, and NATS all of them after`,
  );
  passLinks(true);

  const [, far] = workers;
  far.plug(false);
  job.note(`the cable of worker ${far.id} is pulled`);
  await job.until('the worker to be missed', () => !job.has(far.id));
  await job.after(iterations, 'iteration');
  far.plug(true);
  job.note('the cable is plugged in again');
  await bothAtWork(job);
  await linksInUse();
  const summary = await job.finish(report);
  report.claim(
    job.all('recovered').length >= 1 && summary.workers === 2,
    'the job went on without the worker that was cut off, and took it back',
  );
}

const [scale, out] = process.argv.slice(2);
try {
  becomeHub();
  const subtitle =
    'Two workers in network namespaces, with no shared files, direct links that fail, a delay and a partition';
  await withReport({ title: 'Network', subtitle, out }, (report) =>
    owning((owner) => tell(owner, report, Math.ceil(ITERATIONS_A_PHASE * Number(scale)))),
  );
} catch (error) {
  console.error(`network: ${messageOf(error)}`);
  process.exitCode = 1;
}
