import { once } from 'node:events';
import { connect as dial, createServer, type AddressInfo, type Socket } from 'node:net';
import { setTimeout as delay } from 'node:timers/promises';
import { ignore } from '../../src/runtime/sync.js';
import type { Owner } from './owner.js';

/**
 * Forwards to a port on loopback, or the promise of one. It holds bytes back for `delayMs` in each direction,
 * carries no more than `bytesAMs` in each, and between `cut()` and `mend()` it swallows everything in silence.
 */
export async function startRelay(owner: Owner, target: number | Promise<number>, address = '127.0.0.1') {
  const sockets = new Set<Socket>();
  let isCut = false;
  const track = (socket: Socket) => {
    sockets.add(socket);
    return socket
      .setNoDelay()
      .on('error', ignore)
      .on('close', () => sockets.delete(socket));
  };
  const forward = (from: Socket, to: Socket) => {
    let inOrder: Promise<unknown> = Promise.resolve();
    let freeAtMs = 0;
    from.on('close', () => void inOrder.then(() => to.destroy()));
    from.on('data', (bytes) => {
      if (isCut) return;
      relay.bytes += bytes.length;
      freeAtMs = Math.max(freeAtMs, performance.now()) + bytes.length / relay.bytesAMs;
      const waitMs = relay.delayMs + freeAtMs - performance.now();
      const due = waitMs > 0 && delay(waitMs);
      inOrder = Promise.all([inOrder, due]).then(() => to.write(bytes));
    });
  };
  const join = async (near: Socket) => {
    const far = track(dial(await relay.target, '127.0.0.1'));
    forward(near, far);
    forward(far, near);
  };
  const server = createServer((near) => void join(track(near)));
  await once(server.listen(0, address), 'listening');
  const dropAll = () => sockets.forEach((socket) => socket.destroy());
  owner.teardown(() => (server.close(), dropAll()));
  const { port } = server.address() as AddressInfo;
  const relay = {
    port,
    /** Where new connections go. */
    target,
    url: `nats://${address}:${port}`,
    delayMs: 0,
    bytesAMs: Infinity,
    /** Carried so far, in both directions. */
    bytes: 0,
    cut: () => (isCut = true),
    mend: () => (dropAll(), (isCut = false)),
  };
  return relay;
}
