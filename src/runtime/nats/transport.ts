/**
 * The client's own transport waits for ever on a full socket, leaks the socket of a dial that times out, and takes pings
 * that are queued behind data for a dead link. This one does none of that. It rests on the client's internals, so the
 * client's version is pinned.
 */
import { once } from 'node:events';
import { createConnection, type Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import type { ConnectionOptions, NatsConnection } from 'nats';
import { NatsConnectionImpl, setTransportFactory } from 'nats/lib/src/nats-base-client.js';
import { nodeResolveHost, NodeTransport } from 'nats/lib/src/node_transport.js';
import { codeOf } from '../../errors.js';
import { every, realWorld, sleep } from '../clock.js';
import { ignore } from '../sync.js';

export const PING_MS = 1000;
/** A link is dead when not a byte has come for this many pings. */
const MOST_SILENT_PINGS = 4;
/** A server that has not greeted us by then may be waiting for TLS, which it does for two seconds. */
const GREETING_MS = 800;

type Address = Parameters<NodeTransport['connect']>[0];

const givenUp = () => new Error('the dial was given up');

class Transport extends NodeTransport {
  /** Under any TLS. */
  private plain?: Socket;
  /** Whether `plain` is waiting to be used. */
  private isDialled = false;
  private isAbandoned = false;

  override async connect(address: Address, options: ConnectionOptions): Promise<void> {
    if (options.tls && (await this.isSilent(address))) {
      try {
        return await super.connect(address, { ...options, tls: { ...options.tls, handshakeFirst: true } });
      } catch (error) {
        // It was only slow to greet us.
        if (codeOf(error) !== 'ERR_SSL_WRONG_VERSION_NUMBER') throw error;
      }
    }
    return super.connect(address, options);
  }

  override async dial({ hostname, port }: Address): Promise<Socket> {
    if (this.isAbandoned) throw givenUp();
    if (!this.isDialled || !this.plain) {
      this.plain = createConnection({ host: hostname, port, noDelay: true }).on('error', ignore);
      await once(this.plain, 'connect');
    }
    this.isDialled = false;
    return this.plain;
  }

  override async tlsFirst(address: Address): Promise<TLSSocket> {
    this.socket = await this.dial(address);
    return this.startTLS();
  }

  override setupHandlers(): void {
    super.setupHandlers();
    let silentPings = 0;
    this.socket.on('data', () => (silentPings = 0));
    const stop = every(
      realWorld.clock,
      PING_MS,
      () => ++silentPings > MOST_SILENT_PINGS && this.disconnect(),
    );
    void this.closed().then(stop);
  }

  override disconnect(): void {
    (this.socket as Socket | undefined)?.destroy();
  }

  override close(error?: Error): Promise<void> {
    this.isAbandoned = true;
    if (!this.connected) this.plain?.on('error', ignore).destroy(givenUp());
    return super.close(error);
  }

  /** An error of the dial is left for the next one to meet and explain. */
  private async isSilent(address: Address): Promise<boolean> {
    const socket = await this.dial(address).catch(ignore);
    if (!socket) return false;
    const waiting = new AbortController();
    const greeted = once(socket, 'readable', { signal: waiting.signal }).then(
      () => true,
      () => true,
    );
    const hasGreeted = await Promise.race([greeted, sleep(realWorld.clock, GREETING_MS, true)]);
    waiting.abort();
    this.isDialled = !socket.destroyed && !socket.readableEnded;
    return !hasGreeted;
  }
}

const install = () => setTransportFactory({ factory: () => new Transport(), dnsResolveFn: nodeResolveHost });

export async function connect(options: ConnectionOptions): Promise<NatsConnection> {
  install();
  const connection = (await NatsConnectionImpl.connect(options)) as NatsConnectionImpl;
  // The factory is global, and the program may have clients of its own, which set it back.
  const { protocol } = connection as unknown as { protocol: { prepare(): unknown } };
  const prepare = protocol.prepare.bind(protocol);
  protocol.prepare = () => (install(), prepare());
  return connection;
}

export const localAddressOf = (connection: NatsConnection) =>
  ((connection as NatsConnectionImpl).protocol.transport as Transport).socket.localAddress;
