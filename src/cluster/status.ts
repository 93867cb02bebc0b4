import { realWorld, sleep } from '../runtime/clock.js';
import { HEARTBEAT_MS } from '../runtime/protocol.js';
import type { Cluster } from './cluster.js';

export interface WorkerStatus {
  id: string;
  machine: string;
  pid: number;
  threads: number;
  kernels: string;
  leaving: boolean;
  actors: number;
  /** Values in memory, values on disk, the whole process, and the budget for values in memory. */
  memory: { heldBytes: number; spilledBytes: number; residentBytes: number; budgetBytes: number };
}

export interface ClusterStatus {
  workers: WorkerStatus[];
  /** The jobs that have actors on those workers, whichever driver runs them. */
  jobs: { id: string; driver: string; workers: number; actors: number }[];
  /** Workers of another protocol version, which this release cannot use. */
  incompatible: { id: string; protocol: number }[];
}

/** What the workers say of themselves in the next heartbeat. */
export async function status(cluster: Cluster): Promise<ClusterStatus> {
  const { roster } = cluster.parts.driver;
  await sleep(realWorld.clock, HEARTBEAT_MS + 100);
  const hosts = [...roster.hosts.values()].sort((a, b) => a.from.localeCompare(b.from));
  const jobs = new Map<string, ClusterStatus['jobs'][number]>();
  for (const { id, driver, actors } of hosts.flatMap((host) => host.jobs)) {
    const known = jobs.get(id) ?? { workers: 0, actors: 0 };
    jobs.set(id, { id, driver, workers: known.workers + 1, actors: known.actors + actors });
  }
  return {
    workers: hosts.map(({ from: id, machine, pid, threads, kernels, leaving, memory, jobs: own }) => {
      const actors = own.reduce((sum, job) => sum + job.actors, 0);
      return { id, machine, pid, threads, kernels, leaving, actors, memory };
    }),
    jobs: [...jobs.values()],
    incompatible: [...roster.strangers].map(([id, protocol]) => ({ id, protocol })),
  };
}
