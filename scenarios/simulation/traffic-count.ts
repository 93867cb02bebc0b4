/** Counts what crosses the simulated network while a job trains undisturbed. */
import { SUBJECTS } from '../../src/runtime/bus/wire.js';
import type { TrainSettings } from '../../src/jobs/training/settings.js';
import type { DataSource } from '../../src/data/shards.js';
import { isNotice } from './network.js';
import { Simulation } from './simulation.js';
import { Training } from './training.js';

const LATENCY_MS = 0.5;

const NO_COUNTS = {
  /** Requests from the driver to all the hosts at once. */
  steps: 0,
  /** Those that the driver sent or received for the job. */
  driverMessages: 0,
  driverBytes: 0,
  /** Those between hosts, and the bytes of their direct links. */
  peerMessages: 0,
  peerBytes: 0,
  /** The longest chain of them. */
  roundTrips: 0,
};

type Counts = typeof NO_COUNTS;

export interface TrafficCount {
  digest: string;
  /** For each iteration. Loading and the first evaluation are left out. */
  iterations: Counts[];
  /** Heartbeats and their answers, which the driver sends and receives by the clock, whatever the job does. */
  heartbeatsASecond: number;
}

export async function countTraffic(
  hosts: number,
  data: DataSource[],
  settings: TrainSettings,
): Promise<TrafficCount> {
  const simulation = new Simulation(1, { maxPayloadBytes: 1 << 20, sharedStore: true, listening: 1 });
  const { network, time } = simulation;
  // With tasks that take no time, the clock counts round trips.
  network.latencyMs = [LATENCY_MS, LATENCY_MS];
  for (const { pool } of simulation.addHosts(hosts)) pool.slowness = 0;
  // A driver that starts with only some of the hosts would move its actors as the others answer.
  const node = simulation.addDriver();
  await time.runUntil(() => node.driver.membership.hosts.size === hosts, 1000);
  // The last iteration also finds the gap, so there is one more that is not counted.
  const options = {
    ...settings,
    maxIterations: (settings.maxIterations ?? 1) + 1,
    checkpointEvery: Number.MAX_SAFE_INTEGER,
    speculation: false,
  };
  const training = new Training(simulation, data, options, node);

  const iterations: Counts[] = [];
  const inbox = SUBJECTS.node(node.bus.id, '');
  let [counts, notices] = [{ ...NO_COUNTS }, 0];
  network.taps.add((from, subject, { length }) => {
    if (isNotice(subject)) notices++;
    else {
      const party = from === node.bus.id || subject.startsWith(inbox) ? 'driver' : 'peer';
      counts[`${party}Messages`]++;
      counts[`${party}Bytes`] += length;
    }
  });
  let last = { version: 0, atMs: 0, directBytes: 0 };
  simulation.listeners.add((event) => {
    if (event.event !== 'iteration') return;
    const [job] = node.driver.jobs.values();
    const now = { version: job.steps.version, atMs: time.nowMs(), directBytes: event.directBytes };
    if (event.iteration > 0)
      iterations.push({
        ...counts,
        peerBytes: counts.peerBytes + now.directBytes - last.directBytes,
        steps: now.version - last.version,
        roundTrips: Math.round((now.atMs - last.atMs) / (2 * LATENCY_MS)),
      });
    [counts, last] = [{ ...NO_COUNTS }, now];
  });
  const { digest } = await time.finish(training.summary);
  const before = notices;
  await time.runFor(1000);
  return { digest, iterations: iterations.slice(0, -1), heartbeatsASecond: notices - before };
}
