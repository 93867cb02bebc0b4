/** A NATS cluster, and links that can be cut. Everything listens on loopback. */
import { once } from 'node:events';
import { connect as dial, createServer } from 'node:net';
import { connect } from 'nats';
import { deferred, ignore } from '#src/runtime/sync';
import { startNats, until } from './processes.js';

/** Forwards to a port, or the promise of one. Between `cut()` and `mend()` it swallows everything in silence. */
export async function startProxy(t, target) {
  const sockets = new Set();
  let isCut = false;
  const track = (socket) => {
    sockets.add(socket);
    return socket
      .setNoDelay()
      .on('error', ignore)
      .on('close', () => sockets.delete(socket));
  };
  const server = createServer(async (near) => {
    track(near);
    const far = track(dial(await target, '127.0.0.1'));
    const forward = (from, to) =>
      from.on('data', (bytes) => isCut || to.write(bytes)).on('close', () => to.destroy());
    forward(near, far);
    forward(far, near);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const dropAll = () => sockets.forEach((socket) => socket.destroy());
  t.teardown(() => (server.close(), dropAll()));
  const { port } = server.address();
  const mend = () => (dropAll(), (isCut = false));
  return { port, url: `nats://127.0.0.1:${port}`, cut: () => (isCut = true), mend };
}

/** A plain NATS client that lasts as long as the test. */
export async function natsClient(t, servers) {
  const client = await connect({ servers, noEcho: true });
  t.teardown(() => client.close());
  return client;
}

/** The streams of a server or cluster, as JetStream describes them. */
export async function streamsAt(t, servers) {
  const { streams } = await (await natsClient(t, servers)).jetstreamManager();
  return streams.list().next();
}

/**
 * Three nodes, once JetStream can keep three copies. The first tells clients of no other, so a client behind a proxy
 * to it has no way round. Routes go through proxies, since they must be named before the nodes have their ports.
 */
export async function startNatsCluster(t) {
  const ports = [deferred(), deferred(), deferred()];
  const proxies = await Promise.all(ports.map(({ promise }) => startProxy(t, promise)));
  const nodes = await Promise.all(
    ports.map(async (port, i) => {
      const routes = JSON.stringify(proxies.map(({ url }) => url));
      const config = `cluster { name: test, listen: "127.0.0.1:-1", no_advertise: ${i === 0}, routes: ${routes} }`;
      const node = await startNats(t, { config, jetstream: true });
      const listening = () => /route connections on 127\.0\.0\.1:(\d+)/.exec(node.output.stderr);
      port.resolve(Number((await node.waitUntil('routes are accepted', listening))[1]));
      return node;
    }),
  );
  const client = await natsClient(t, nodes[0].url);
  const { streams } = await client.jetstreamManager({ checkAPI: false, timeout: 500 });
  await until('three JetStream peers', () => streams.add({ name: 'probe', num_replicas: 3 }).catch(ignore));
  const isGone = (error) => error.api_error?.code === 404;
  await until('the probe to go', () => streams.delete('probe').catch(isGone));
  await client.close();
  return { nodes, url: nodes.map(({ url }) => url).join() };
}
