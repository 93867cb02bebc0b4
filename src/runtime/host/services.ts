import type { ActorKind } from '../actor.js';
import type { Bus } from '../bus/bus.js';
import type { Clock } from '../clock.js';
import type { Blobs } from '../store/store.js';
import type { DataRoots } from './data-roots.js';
import type { Memory } from './memory.js';
import type { Pool } from './pool.js';
import type { Scheduler } from './scheduler.js';

/** What all the jobs on a host share. */
export interface Services {
  bus: Bus;
  clock: Clock;
  kinds: ActorKind[];
  pool: Pool;
  memory: Memory;
  scheduler: Scheduler;
  dataRoots: DataRoots;
  /** The blobs of a JetStream store. */
  openStream?: (name: string) => Blobs;
}
