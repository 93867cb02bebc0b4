import { notice, type Listener } from '../events.js';
import { Bus } from '../runtime/bus/bus.js';
import { realWorld } from '../runtime/clock.js';
import { defaultKernels } from '../kernels/index.js';
import type { ServerOptions } from '../runtime/nats/options.js';
import type { Presence } from '../runtime/protocol.js';
import { deferred } from '../runtime/sync.js';
import { checkSettings, startHost, type CheckedSettings, type HostSettings } from './start-host.js';

/** Clouds warn of preemption 30 seconds ahead, or more. */
const HANDOVER_MS = 25_000;

export interface WorkerOptions extends ServerOptions, HostSettings {
  /** The directories under which the worker may read data files itself. All other data comes from the driver. */
  dataDirectories?: string[];
  onEvent?: Listener;
}

export interface Worker {
  id: string;
  kernels: string;
  threads: number;
  /** Resolves when the worker has stopped, and rejects if it lost its server for good. */
  stopped: Promise<void>;
  /** Hands its actors over to other workers, then stops. */
  leave(): Promise<void>;
  /** Stops at once. Its jobs recover as from a crash. */
  close(): Promise<void>;
  /** @internal */
  presence(): Presence;
}

function cpuMs(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

/** Offers this process to the jobs of a NATS cluster. */
export async function startWorker(options: WorkerOptions): Promise<Worker> {
  return startCheckedWorker(realWorld.newId(), options, checkSettings(options));
}

/** @internal */
export async function startCheckedWorker(
  id: string,
  options: WorkerOptions,
  settings: CheckedSettings,
): Promise<Worker> {
  const [{ connectToNats }, { streamsOf }] = await Promise.all([
    import('../runtime/nats/connection.js'),
    import('../runtime/nats/jetstream.js'),
  ]);
  const warn = (message: string) => options.onEvent?.(notice(message));
  const link = await connectToNats(options, warn);
  const bus = new Bus(id, realWorld.clock, link.wire, warn);
  const hangUp = () => link.close().finally(() => bus.close());
  const streams = streamsOf(link.connection);
  const more = {
    dataDirectories: options.dataDirectories,
    openStream: (name: string) => streams.store(name),
    cpuMs,
    warn,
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
  const leave = () => host.leave(HANDOVER_MS).then(close);
  return {
    id,
    kernels: defaultKernels(),
    threads: settings.threads,
    stopped: stopped.promise,
    leave,
    close,
    presence: () => host.presence(),
  };
}
