/** A node's bus over NATS, with direct links beside it. */
import { check } from '../options/check.js';
import { satisfying } from '../options/kinds.js';
import { Bus } from '../runtime/bus/bus.js';
import { realWorld } from '../runtime/clock.js';
import type { NatsLink } from '../runtime/nats/connection.js';

export const LOOPBACK = '127.0.0.1';

function hostAndPort(text: string): [host: string, port: number] {
  const [, bracketed, host = bracketed, port = '0'] =
    /^(?:\[([\da-f:.]+)\]|([\w.-]*[a-z.][\w.-]*|[\da-f]*:[\da-f]*:[\da-f:]*))(?::(\d{1,5}))?$/i.exec(text) ??
    [];
  return [host, Number(port)];
}

export const linkAddress = satisfying<string>('an address of this machine, as HOST or HOST:PORT', (text) => {
  const [host, port] = hostAndPort(text);
  return Boolean(host) && port <= 65535;
});

/** With no port, any free one is taken. */
function parseListen(text: string): [host: string, port: number] {
  check('listen', text, linkAddress);
  return hostAndPort(text);
}

/** Every node opens links. It takes them only if it is told where. */
export async function busOn(
  link: NatsLink,
  id: string,
  listen: string | undefined,
  warn: (text: string) => void,
) {
  const links = new (await import('../runtime/bus/tls-links.js')).TlsLinks();
  const offer =
    listen === undefined
      ? null
      : await links.listen(...parseListen(listen), link.ownAddress).catch(async (error: unknown) => {
          await link.close();
          throw error;
        });
  const bus = new Bus(id, realWorld.clock, link.wire, warn, links);
  const address = offer && `${offer.host.includes(':') ? `[${offer.host}]` : offer.host}:${offer.port}`;
  return { bus, address, hangUp: () => link.close().finally(() => bus.close()) };
}
