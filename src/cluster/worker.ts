import { messageOf } from '../errors.js';
import { notice, type Listener } from '../events.js';
import { check } from '../options/check.js';
import { allWith, type Declarations } from '../options/declaration.js';
import { pathList, unchecked } from '../options/kinds.js';
import { realWorld, sleep } from '../runtime/clock.js';
import { defaultKernels } from '../kernels/index.js';
import type { HostOptions } from '../runtime/host/host.js';
import { SERVER_OPTIONS, type ServerOptions } from '../runtime/nats/options.js';
import type { Presence } from '../runtime/protocol.js';
import { deferred, unlessAborted } from '../runtime/sync.js';
import { busOn, linkAddress } from './bus.js';
import {
  checkSettings,
  HOST_OPTIONS,
  startHost,
  type CheckedSettings,
  type HostSettings,
} from './start-host.js';

/** Clouds warn of preemption 30 seconds ahead, or more. */
const HANDOVER_MS = 25_000;
/** With no server, there is only time for a fail-over that is under way. */
const CUT_OFF_HANDOVER_MS = 3000;
const REDIAL_MS = 500;

export interface WorkerOptions extends ServerOptions, HostSettings {
  /** The directories, and the prefixes of URLs, under which the worker may read data itself. All other data comes from the driver. */
  dataDirectories?: string[];
  /** `HOST[:PORT]`, where it takes direct links for large arrays. Without it, those that it sends go through NATS. */
  listen?: string;
  /** Whether to wait for a server that cannot be reached yet. */
  waitForServer?: boolean;
  /** Ends that wait. */
  signal?: AbortSignal;
  onEvent?: Listener;
}

export const WORKER_OPTIONS = {
  ...allWith(
    { group: 'Run', hasVariable: true },
    {
      ...HOST_OPTIONS,
      dataDirectories: {
        kind: pathList,
        flag: '--data <dir|url>',
        help: 'read data under this directory or URL rather than get it from the driver; repeatable',
      },
      listen: {
        kind: linkAddress,
        flag: '<host[:port]>',
        help: 'take direct links there, so that large arrays need not go through NATS',
      },
    },
  ),
  ...SERVER_OPTIONS,
  server: { ...SERVER_OPTIONS.server, isRequired: true },
  waitForServer: {
    kind: unchecked<boolean>('true or false'),
    help: 'wait for a server that cannot be reached yet, as the command does',
  },
  signal: { kind: unchecked<AbortSignal>('an AbortSignal'), help: 'ends that wait' },
  onEvent: { kind: unchecked<Listener>('a function'), help: 'hears what the worker does' },
} satisfies Declarations<WorkerOptions>;

export interface Worker {
  id: string;
  kernels: string;
  threads: number;
  /** Where it takes direct links, as `HOST:PORT`. */
  listening: string | null;
  /** Resolves when the worker has stopped, and rejects if it lost its server for good. */
  stopped: Promise<void>;
  /** Hands its actors over to other workers, then stops. */
  leave(): Promise<void>;
  /** Stops at once. Its jobs recover as from a crash. */
  close(): Promise<void>;
  /** @internal */
  presence(): Presence;
  /** @internal */
  isConnected(): boolean;
}

function cpuMs(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

async function reachServer(options: WorkerOptions, warn: (text: string) => void) {
  const { connectToNats, UnreachableError } = await import('../runtime/nats/connection.js');
  for (let said = ''; ; await unlessAborted(sleep(realWorld.clock, REDIAL_MS), options.signal)) {
    try {
      return await connectToNats(options, warn);
    } catch (error) {
      if (!options.waitForServer || !(error instanceof UnreachableError)) throw error;
      if (messageOf(error) !== said) warn(`${(said = messageOf(error))}; waiting for it`);
    }
  }
}

/** Offers this process to the jobs of a NATS cluster. */
export async function startWorker(options: WorkerOptions): Promise<Worker> {
  check('listen', options.listen, linkAddress);
  return startCheckedWorker(realWorld.newId(), options, checkSettings(options));
}

/** @internal */
export async function startCheckedWorker(
  id: string,
  options: WorkerOptions,
  settings: CheckedSettings,
  dataRoots: HostOptions['dataRoots'] = options.dataDirectories,
): Promise<Worker> {
  const warn = (message: string) => options.onEvent?.(notice(message));
  const { streamsOf } = await import('../runtime/nats/jetstream.js');
  const link = await reachServer(options, warn);
  const { bus, hangUp, address } = await busOn(link, id, options.listen, warn);
  const streams = streamsOf(link);
  const more: Parameters<typeof startHost>[2] = {
    dataRoots,
    openStream: (name: string) => streams.store(name),
    cpuMs,
    emit: options.onEvent,
  };
  const host = await startHost(bus, settings, more).catch(async (error: unknown) => {
    await hangUp();
    throw error;
  });

  const stopped = deferred();
  let closing: Promise<void> | undefined;
  const close = () => (closing ??= host.close().finally(hangUp).then(stopped.resolve));
  void link.lost.then((error) => (stopped.reject(error), close()));
  // Nobody need listen.
  stopped.promise.catch(() => undefined);
  const leave = () => host.leave(link.isUp() ? HANDOVER_MS : CUT_OFF_HANDOVER_MS).then(close);
  return {
    id,
    kernels: defaultKernels(),
    threads: settings.threads,
    listening: address,
    stopped: stopped.promise,
    leave,
    close,
    presence: () => host.presence(),
    isConnected: link.isUp,
  };
}
