import { checkThat, checkWhole } from '../checks.js';
import { InputError } from '../errors.js';
import { notice, type Listener } from '../events.js';
import { Bus } from '../runtime/bus/bus.js';
import { realWorld } from '../runtime/clock.js';
import { Driver } from '../runtime/driver/driver.js';
import type { ServerOptions } from '../runtime/nats/options.js';
import { ignore } from '../runtime/sync.js';
import { Cluster } from './cluster.js';
import { checkSettings, startHost, type HostSettings } from './start-host.js';
import { storesOn } from './stores.js';

const MOST_WORKERS = 256;

export interface ConnectOptions extends HostSettings, Partial<ServerOptions> {
  /** Starts a private NATS server and this many worker processes, and replaces any that die. */
  workers?: number;
  /** Seconds for which a silent worker keeps its place. By default, 15 or more, by the silences that have been seen. */
  workerTimeout?: number;
  /** Hears about the cluster, and about each job that has no listener of its own. */
  onEvent?: Listener;
}

/** With neither `workers` nor `server`, jobs run in this process, on every core. */
export async function connect(options: ConnectOptions = {}): Promise<Cluster> {
  const { workers, server, workerTimeout, onEvent: emit = ignore } = options;
  checkWhole('workers', workers, 1, MOST_WORKERS);
  checkThat(
    'workerTimeout',
    workerTimeout,
    Number.isFinite(workerTimeout) && Number(workerTimeout) >= 1,
    'a number of seconds from 1 up',
  );
  const timeoutMs = workerTimeout && 1000 * workerTimeout;
  if (server !== undefined) {
    if (workers !== undefined) throw new InputError('give workers or server, not both');
    const misplaced = (['threads', 'memory', 'functionMemory', 'modules'] as const).filter(
      (name) => options[name] !== undefined,
    );
    if (misplaced.length > 0) {
      emit(notice(`${misplaced.join(' and ')}: with a server, each worker has its own setting`));
    }
    return (await import('./on-nats.js')).joinCluster({ ...options, server }, emit, timeoutMs);
  }
  const settings = checkSettings(options, workers);
  if (workers !== undefined)
    return (await import('./on-nats.js')).startPrivateCluster(workers, settings, emit, timeoutMs);

  const bus = new Bus(realWorld.newId(), realWorld.clock);
  const host = await startHost(bus, settings);
  const shutDown = () => host.close().finally(() => bus.close());
  return new Cluster({ driver: new Driver(bus, realWorld), stores: storesOn(realWorld), emit, shutDown });
}
