import { InputError } from '../errors.js';
import { notice, type Listener } from '../events.js';
import { checkDeclared } from '../options/check.js';
import { inGroup, namesOf, type Declarations } from '../options/declaration.js';
import { numeric, unchecked, whole } from '../options/kinds.js';
import { Bus } from '../runtime/bus/bus.js';
import { realWorld } from '../runtime/clock.js';
import { Driver } from '../runtime/driver/driver.js';
import { SERVER_OPTIONS, type ServerOptions } from '../runtime/nats/options.js';
import { ignore } from '../runtime/sync.js';
import { Cluster } from './cluster.js';
import { checkSettings, HOST_OPTIONS, startHost, type HostSettings } from './start-host.js';
import { storesOn } from './stores.js';

export interface ConnectOptions extends HostSettings, Partial<ServerOptions> {
  /** Starts a private NATS server and this many worker processes, and replaces any that die. */
  workers?: number;
  /** Seconds for which a silent worker keeps its place. */
  workerTimeout?: number;
  /** Hears about the cluster, and about each job that has no listener of its own. */
  onEvent?: Listener;
}

const WORKERS_OPTIONS = inGroup('Run', {
  workers: {
    kind: whole(1, 256),
    flag: '<n>',
    help: 'start a private NATS server and this many worker processes',
  },
  workerTimeout: {
    kind: numeric('a number of seconds from 1 up', (seconds) => Number.isFinite(seconds) && seconds >= 1),
    flag: '<seconds>',
    help: 'how long a silent worker keeps its place',
    defaultWords: '15, or more by the silences seen',
    hasVariable: true,
  },
});

export const CONNECT_OPTIONS = {
  ...HOST_OPTIONS,
  ...WORKERS_OPTIONS,
  ...SERVER_OPTIONS,
  onEvent: {
    kind: unchecked<Listener>('a function'),
    help: 'hears about the cluster, and about each job with no listener of its own',
  },
} satisfies Declarations<ConnectOptions>;

/** With neither `workers` nor `server`, jobs run in this process, on every core. */
export async function connect(options: ConnectOptions = {}): Promise<Cluster> {
  const { workers, server, workerTimeout, onEvent: emit = ignore } = options;
  checkDeclared(options, WORKERS_OPTIONS);
  const timeoutMs = workerTimeout && 1000 * workerTimeout;
  if (server !== undefined) {
    if (workers !== undefined) throw new InputError('give workers or server, not both');
    const misplaced = namesOf(HOST_OPTIONS).filter((name) => options[name] !== undefined);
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
