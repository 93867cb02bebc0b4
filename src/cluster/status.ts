import { InputError, JobError } from '../errors.js';
import { sleep } from '../runtime/clock.js';
import { checked, HEARTBEAT_MS, PROTOCOL, Heartbeat, type JobReport } from '../runtime/protocol.js';
import type { Cluster } from './cluster.js';

/** Long enough to hear every driver, even one that is a little late. */
const LISTEN_MS = 2 * HEARTBEAT_MS + 100;
const CANCEL_TRIES = 8;

export interface WorkerStatus {
  id: string;
  machine: string;
  pid: number;
  threads: number;
  kernels: string;
  leaving: boolean;
  /** What has lately kept it from its work, such as a full disk. */
  hindrance: string | null;
  actors: number;
  /** Values in memory, values on disk, the whole process, and the budget for values in memory. */
  memory: { heldBytes: number; spilledBytes: number; residentBytes: number; budgetBytes: number };
}

export interface JobStatus {
  id: string;
  name: string;
  driver: string;
  workers: number;
  actors: number;
  /** A job is `waiting` for a worker, and `silent` if its workers have it and its driver does not answer. */
  state: 'starting' | 'loading' | 'solving' | 'waiting' | 'silent';
  /** For how long the oldest call of one of its own functions has been running. */
  functionSeconds: number;
  /** Since its driver took it up. */
  seconds: number | null;
  iteration: number | null;
  objective: number | null;
  gap: number | null;
  /** The values of `tune`'s path that are done, and how many it has. */
  path: [number, number] | null;
}

export interface ClusterStatus {
  workers: WorkerStatus[];
  /** Those of every driver. */
  jobs: JobStatus[];
  /** Workers of another protocol version, which this release cannot use. */
  incompatible: { id: string; protocol: number }[];
}

const UNPLACED = { workers: 0, actors: 0, functionSeconds: 0 };
const UNHEARD = {
  state: 'silent',
  seconds: null,
  iteration: null,
  objective: null,
  gap: null,
  path: null,
} as const;

async function driversReports(cluster: Cluster) {
  const { bus, world } = cluster.parts.driver;
  const latest = new Map<string, JobReport[]>();
  const stopListening = bus.onNotice((notice) => {
    if (notice.type === 'roll-call' && notice.protocol === PROTOCOL)
      latest.set(notice.from, checked(Heartbeat, notice).jobs);
  });
  await sleep(world.clock, LISTEN_MS);
  stopListening();
  return [...latest].flatMap(([driver, jobs]) => jobs.map((job) => ({ ...job, driver })));
}

/** What the workers and the drivers say of themselves in the next heartbeats. */
export async function status(cluster: Cluster): Promise<ClusterStatus> {
  const reports = await driversReports(cluster);
  const { membership } = cluster.parts.driver;
  const hosts = [...membership.hosts.values()]
    .filter(({ from }) => !membership.isLate(from))
    .sort((a, b) => a.from.localeCompare(b.from));
  const jobs = new Map<string, JobStatus>(reports.map((job) => [job.id, { ...job, ...UNPLACED }]));
  for (const { id, name, driver, actors, functionMs } of hosts.flatMap((host) => host.jobs)) {
    const known = jobs.get(id) ?? { id, name, driver, ...UNHEARD, ...UNPLACED };
    const functionSeconds = Math.max(known.functionSeconds, functionMs / 1000);
    jobs.set(id, { ...known, functionSeconds, workers: known.workers + 1, actors: known.actors + actors });
  }
  return {
    workers: hosts.map(
      ({ from: id, machine, pid, threads, kernels, leaving, hindrance, memory, jobs: own }) => {
        const actors = own.reduce((sum, job) => sum + job.actors, 0);
        return { id, machine, pid, threads, kernels, leaving, hindrance, actors, memory };
      },
    ),
    jobs: [...jobs.values()],
    incompatible: [...membership.strangers].map(([id, protocol]) => ({ id, protocol })),
  };
}

/** Ends the job that has this id or name, whichever driver runs it. Returns what it was. */
export async function cancel(cluster: Cluster, job: string): Promise<JobStatus> {
  const { jobs } = await status(cluster);
  const byId = jobs.filter(({ id }) => id === job);
  const found = byId.length > 0 ? byId : jobs.filter(({ name }) => name === job);
  if (found.length === 0) throw new InputError(`no job has the id or name ${job}; thalweg status lists them`);
  if (found.length > 1)
    throw new InputError(
      `several jobs are named ${job}; give one of ${found.map(({ id }) => id).join(', ')}`,
    );
  const [{ id }] = found;
  for (let tries = 0; tries < CANCEL_TRIES; tries++) {
    cluster.parts.driver.bus.notify(null, { type: 'cancellation', job: id, takenOverIn: null });
    if (!(await status(cluster)).jobs.some((each) => each.id === id)) return found[0];
  }
  throw new JobError(`the job ${id} was told to end, and has not`);
}
