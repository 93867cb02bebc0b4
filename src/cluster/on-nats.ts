/** Clusters whose hosts are other processes. A job in one process never loads this. */
import { notice, type Listener } from '../events.js';
import { realWorld, sleep } from '../runtime/clock.js';
import { Driver } from '../runtime/driver/driver.js';
import { findNatsServer } from '../runtime/nats/binary.js';
import type { ServerOptions } from '../runtime/nats/options.js';
import { startPrivateServer } from '../runtime/nats/private-server.js';
import { ignore } from '../runtime/sync.js';
import { busOn, LOOPBACK } from './bus.js';
import { Cluster } from './cluster.js';
import { PrivateWorkers } from './private-workers.js';
import type { CheckedSettings } from './start-host.js';
import { storesOn } from './stores.js';

/** Time for the running workers to answer the first heartbeat. One that is later joins the job then. */
const FIRST_HEARTBEAT_MS = 150;

async function startDriver(options: ServerOptions, emit: Listener, timeoutMs?: number, listen?: string) {
  const warn = (message: string) => emit(notice(message));
  const { connectToNats } = await import('../runtime/nats/connection.js');
  const link = await connectToNats(options, warn);
  const { bus, hangUp } = await busOn(link, realWorld.newId(), listen, warn);
  return { link, driver: new Driver(bus, realWorld, timeoutMs), hangUp };
}

export async function joinCluster(
  options: ServerOptions,
  emit: Listener,
  timeoutMs?: number,
): Promise<Cluster> {
  const { link, driver, hangUp } = await startDriver(options, emit, timeoutMs);
  const { streamsOf } = await import('../runtime/nats/jetstream.js');
  const cluster = new Cluster({
    driver,
    stores: storesOn(realWorld, streamsOf(link)),
    emit,
    shutDown: hangUp,
  });
  void link.lost.then((error) => cluster.fail(error));
  await sleep(realWorld.clock, FIRST_HEARTBEAT_MS);
  return cluster;
}

export async function startPrivateCluster(
  count: number,
  settings: CheckedSettings,
  emit: Listener,
  timeoutMs?: number,
): Promise<Cluster> {
  const binary = await findNatsServer((message) => emit(notice(message)));
  const starting = startPrivateServer(binary);
  const workers = new PrivateWorkers(count, settings, emit);
  // The client loads while the other processes start.
  const link = async () => {
    const [server] = await Promise.all([starting, import('../runtime/nats/connection.js')]);
    return {
      server,
      ...(await startDriver({ server: server.server, token: server.token }, emit, timeoutMs, LOOPBACK)),
    };
  };
  const { server, driver, hangUp } = await link().catch(async (error: unknown) => {
    await Promise.all([workers.stop(), starting.then((started) => started.stop(), ignore)]);
    throw error;
  });
  workers.join(server, driver.membership);
  const shutDown = async () => {
    await Promise.all([workers.stop(), hangUp()]);
    await server.stop();
  };
  const cluster = new Cluster({ driver, stores: storesOn(realWorld), emit, shutDown });
  const failure = Promise.race([server.lost, workers.lost]);
  void failure.then((error) => cluster.fail(error));
  const outcome = await Promise.race([workers.ready, failure]);
  if (!outcome) return cluster;
  await cluster.close();
  throw outcome;
}
