/** A small read-only web server, which never keeps a process alive. */
import { once } from 'node:events';
import { createServer, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { InputError, messageOf, socketCause } from '../errors.js';

const MOST_CONNECTIONS = 64;
/** How long a slow reader has to take the last of its response. */
const LAST_WORDS_MS = 500;

export interface ListenAddress {
  /** Loopback by default. */
  host?: string;
  /** 0 for any that is free. */
  port: number;
}

export interface Server {
  url: string;
  close(): Promise<void>;
}

export type Routes = Record<string, (response: ServerResponse) => void>;

const bracketed = (host: string) => (host.includes(':') ? `[${host}]` : host);
/** With any port, since a tunnel has its own. */
const isLoopback = (host: string) => /^(localhost|127(\.\d+){3}|\[::1\])(:\d+)?$/i.test(host);

export function reply(response: ServerResponse, type: string, body: string, status = 200): void {
  response.writeHead(status, { 'content-type': `${type}; charset=utf-8` }).end(body);
}

/** A process that answers at all is healthy. `obstacle` says why it is not ready, if it is not. */
export const healthRoutes = (obstacle: () => string | null): Routes => ({
  '/healthz': (response) => reply(response, 'text/plain', 'ok\n'),
  '/readyz'(response) {
    const why = obstacle();
    reply(response, 'text/plain', `${why ?? 'ok'}\n`, why === null ? 200 : 503);
  },
});

/** The URL is that of the first route. `what` names it in errors. */
export async function serve(
  what: string,
  { host = '127.0.0.1', port }: ListenAddress,
  routes: Routes,
): Promise<Server> {
  const open = new Set<ServerResponse>();
  const server = createServer(({ method, url = '', headers }, response) => {
    const refuse = (status: number, why: string) => reply(response, 'text/plain', `${why}\n`, status);
    const [path] = url.split('?');
    open.add(response.on('close', () => open.delete(response)));
    response
      .setHeader('cache-control', 'no-store')
      .setHeader('x-content-type-options', 'nosniff')
      .setHeader('allow', 'GET');
    // A web site can point its own name at loopback, and would then be let read whatever is served there.
    if (isLoopback(bracketed(bound.address)) && !isLoopback(headers.host ?? ''))
      return refuse(403, 'ask for this by the name localhost or 127.0.0.1');
    if (method !== 'GET') return refuse(405, 'this is read-only');
    if (!Object.hasOwn(routes, path)) return refuse(404, 'there is no such page');
    try {
      routes[path](response);
    } catch (error) {
      if (response.headersSent) response.destroy();
      else refuse(500, messageOf(error));
    }
  });
  server.maxConnections = MOST_CONNECTIONS;
  server.on('connection', (socket) => socket.unref());
  await once(server.listen(port, host), 'listening').catch((error: unknown) => {
    const cause = socketCause(error);
    throw new InputError(`cannot serve ${what} on ${bracketed(host)}:${port}: ${cause}`);
  });
  const bound = server.address() as AddressInfo;
  // Such as a failure to accept, when the process is out of files. It is no reason to end a job.
  server.unref().on('error', () => undefined);

  const close = async () => {
    const timer = setTimeout(() => server.closeAllConnections(), LAST_WORDS_MS);
    await Promise.all([...open].map((response) => new Promise((done) => response.on('close', done))));
    clearTimeout(timer);
    server.close().closeAllConnections();
  };
  return { url: `http://${bracketed(host)}:${bound.port}${Object.keys(routes)[0]}`, close };
}
