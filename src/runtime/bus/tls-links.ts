/**
 * Direct links over TLS 1.3 with a pre-shared key, which proves each end to the other and needs no certificate. A node
 * makes its key when it starts, and tells it only over NATS.
 */
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import type { AddressInfo, Socket } from 'node:net';
import {
  connect,
  createSecureContext,
  createServer,
  type ConnectionOptions,
  type SecureContext,
  type Server,
} from 'node:tls';
import { InputError, socketCause } from '../../errors.js';
import { ignore } from '../sync.js';
import { feed, type Link, type LinkOffer, type LinkReader, type LinkTransport } from './link.js';

const KEY_BYTES = 32;
const IDENTITY = 'thalweg';
const SECURITY = { minVersion: 'TLSv1.3', ciphers: 'TLS_AES_128_GCM_SHA256' } as const;
/** How long a stranger can hold a socket. */
const HANDSHAKE_MS = 5000;
/** A receiver closes an idle link long before this, unless it has vanished. */
const ABANDONED_MS = 120_000;
const MOST_SOCKETS = 8192;

function linkOver(socket: Socket, reader: () => LinkReader): Link {
  let cause = 'it was closed';
  socket.setNoDelay().on('error', (error) => (cause = socketCause(error)));
  socket.on('close', () => reader().ended(cause));
  return {
    write: (pieces) =>
      new Promise((resolve) => {
        socket.cork();
        pieces.forEach((piece, k) =>
          socket.write(piece, k === pieces.length - 1 ? () => resolve() : undefined),
        );
        socket.uncork();
      }),
    close: () => socket.destroy(),
  };
}

export class TlsLinks implements LinkTransport {
  offer: LinkOffer | null = null;
  private server?: Server;
  private context?: SecureContext;
  private readonly sockets = new Set<Socket>();

  /** `host` may stand for every interface, and others are then told of `ownAddress`. */
  async listen(host: string, port: number, ownAddress?: string): Promise<LinkOffer> {
    const key = randomBytes(KEY_BYTES);
    const server = createServer({ ...SECURITY, handshakeTimeout: HANDSHAKE_MS, pskCallback: () => key });
    server.maxConnections = MOST_SOCKETS;
    server.on('connection', (socket: Socket) => this.track(socket));
    server.on('tlsClientError', (_, socket) => socket.destroy());
    await once(server.listen(port, host), 'listening').catch((error: unknown) => {
      throw new InputError(
        `cannot take direct links at ${host}${port ? `:${port}` : ''}: ${socketCause(error)}`,
      );
    });
    this.server = server.on('error', ignore);
    const bound = server.address() as AddressInfo;
    const isEvery = bound.address === '0.0.0.0' || bound.address === '::';
    return (this.offer = { host: isEvery ? (ownAddress ?? host) : bound.address, port: bound.port, key });
  }

  accept(readerFor: (link: Link) => LinkReader): void {
    this.server?.on('secureConnection', (socket) => {
      const reader: LinkReader = readerFor(linkOver(socket, () => reader));
      socket.setTimeout(ABANDONED_MS, () => socket.destroy());
      socket.on('data', (bytes: Buffer) => feed(reader, bytes));
    });
  }

  dial({ host, port, key }: LinkOffer, reader: LinkReader): Link {
    const socket = connect({
      host,
      port,
      // With no authority to trust, a certificate cannot stand in for the key.
      secureContext: (this.context ??= createSecureContext({ ...SECURITY, ca: [] })),
      checkServerIdentity: (_, certificate) => (certificate?.raw ? new Error('it lacks the key') : undefined),
      pskCallback: () => ({ psk: key, identity: IDENTITY }),
      onread: { buffer: () => reader.space(), callback: (bytes: number) => (reader.filled(bytes), true) },
    } as ConnectionOptions);
    socket.once('secureConnect', () => reader.opened?.());
    this.track(socket);
    return linkOver(socket, () => reader);
  }

  close(): void {
    this.server?.close();
    for (const socket of this.sockets) socket.destroy();
  }

  private track(socket: Socket): void {
    this.sockets.add(socket.on('close', () => this.sockets.delete(socket)));
  }
}
