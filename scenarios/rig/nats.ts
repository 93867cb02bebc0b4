/** NATS servers on loopback, alone or as a cluster. */
import { connect, type NatsError } from 'nats';
import { findNatsServer } from '../../src/runtime/nats/binary.js';
import { deferred, ignore } from '../../src/runtime/sync.js';
import { scratch, type Owner } from './owner.js';
import { launch, until, type Launched } from './processes.js';
import { startRelay } from './relay.js';

export interface NatsOptions {
  /** The text of a configuration file. */
  config?: string;
  args?: string[];
  jetstream?: boolean;
}

export interface NatsServer extends Launched {
  name: string;
  port: number;
  url: string;
  /** Kills it, and starts another with the same port and storage. */
  restart(): Promise<NatsServer>;
}

/** Resolves when the server is ready. */
export async function startNats(owner: Owner, options: NatsOptions = {}): Promise<NatsServer> {
  const { config = '', args = [], jetstream = false } = options;
  const binary = await findNatsServer((text) => owner.comment(text));
  const { path, write } = scratch(owner);
  const name = `server-${process.hrtime.bigint()}`;
  const common = ['-c', write('server.conf', `server_name: ${name}\n${config}\n`)];
  if (jetstream) common.push('-js', '-sd', path('jetstream'));
  const listen = async (askedPort: number): Promise<NatsServer> => {
    const server = launch(owner, binary, [...common, '-a', '127.0.0.1', '-p', askedPort, ...args]);
    const ready = /client connections on 127\.0\.0\.1:(\d+).*Server is ready/s;
    const port = Number(
      (await server.waitUntil('nats-server is ready', () => ready.exec(server.output.stderr)))[1],
    );
    const restart = () => server.kill().then(() => listen(port));
    return { ...server, name, port, url: `nats://127.0.0.1:${port}`, restart };
  };
  return listen(-1);
}

/** A plain NATS client. */
export async function natsClient(owner: Owner, servers: string) {
  const client = await connect({ servers, noEcho: true });
  owner.teardown(() => client.close());
  return client;
}

/** The streams of a server or cluster, as JetStream describes them. */
export async function streamsAt(owner: Owner, servers: string) {
  const { streams } = await (await natsClient(owner, servers)).jetstreamManager();
  return streams.list().next();
}

/**
 * Three nodes, once JetStream can keep three copies. The first tells clients of no other, so a client behind a relay
 * to it has no way round. Routes go through relays, since they must be named before the nodes have their ports.
 */
export async function startNatsCluster(owner: Owner) {
  const ports = [deferred<number>(), deferred<number>(), deferred<number>()];
  const relays = await Promise.all(ports.map(({ promise }) => startRelay(owner, promise)));
  const nodes = await Promise.all(
    ports.map(async (port, i) => {
      const routes = JSON.stringify(relays.map(({ url }) => url));
      const config = `cluster { name: three, listen: "127.0.0.1:-1", no_advertise: ${i === 0}, routes: ${routes} }`;
      // A node that is started again takes routes on another port.
      const routed = async (node: NatsServer): Promise<NatsServer> => {
        const listening = () => /route connections on 127\.0\.0\.1:(\d+)/.exec(node.output.stderr);
        port.resolve(
          (relays[i].target = Number((await node.waitUntil('routes are accepted', listening))[1])),
        );
        return { ...node, restart: () => node.restart().then(routed) };
      };
      return routed(await startNats(owner, { config, jetstream: true }));
    }),
  );
  const client = await natsClient(owner, nodes[0].url);
  const { streams } = await client.jetstreamManager({ checkAPI: false, timeout: 500 });
  await until('three JetStream peers', () => streams.add({ name: 'probe', num_replicas: 3 }).catch(ignore));
  const isGone = (error: NatsError) => error.api_error?.code === 404;
  await until('the probe to go', () => streams.delete('probe').catch(isGone));
  await client.close();
  return { nodes, url: nodes.map(({ url }) => url).join() };
}
