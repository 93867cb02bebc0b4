/** The flags that let people watch a job, and the servers that they start. */
import { InputError } from '../errors.js';
import { allWith, type ValuesOf } from '../options/declaration.js';
import { unchecked, type Kind } from '../options/kinds.js';
import type { JobRecord } from '../report/record.js';
import type { ListenAddress, Server } from '../report/server.js';
import { say } from './terminal.js';

function port(text: string, advice = ''): number {
  if (/^\d{1,5}$/.test(text) && Number(text) < 1 << 16) return Number(text);
  throw new InputError(`A port is a whole number from 0 to 65535.${advice}`);
}

function parseAddress(text: string): ListenAddress {
  const match = /^(?:(?:\[([\da-f:.]+)\]|([\w.-]+)):)?([^:]*)$/i.exec(text);
  if (!match) throw new InputError('Give PORT or HOST:PORT, with an IPv6 address in brackets.');
  return { host: match[1] ?? match[2], port: port(match[3]) };
}

export const address = { ...unchecked<ListenAddress>('PORT or HOST:PORT'), parse: parseAddress };

/** True for any free port. */
const optionalPort: Kind<number | true> = {
  ...unchecked('a port'),
  parse: (text) => port(text, ' For any free one, put --dashboard after the files.'),
};

export const WATCH_FLAGS = allWith(
  { isCommandOnly: true, group: 'Watching' },
  {
    dashboard: {
      kind: optionalPort,
      flag: '[port]',
      help: "show the report's page live, on loopback",
      defaultWords: 'a free port',
    },
    metrics: {
      kind: address,
      flag: '<[host:]port>',
      help: 'serve Prometheus metrics, on loopback unless a host is given',
    },
  },
);

/** Starts the servers that the flags ask for, and says where they are even under --quiet, since a port may be by chance. */
export async function startServers({ dashboard, metrics }: ValuesOf<typeof WATCH_FLAGS>) {
  const servers: Server[] = [];
  let record: JobRecord | undefined;
  if (metrics) {
    const { serveMetrics, jobMetrics } = await import('../report/metrics.js');
    servers.push(await serveMetrics(metrics, () => (record ? jobMetrics(record) : [])));
    say(`metrics at ${servers[0].url}`);
  }
  if (dashboard !== undefined) {
    const { startDashboard } = await import('../report/dashboard.js');
    servers.unshift(await startDashboard(dashboard === true ? 0 : dashboard, () => record));
    say(`dashboard at ${servers[0].url}`);
  }
  return {
    onRecord: servers.length > 0 ? (made: JobRecord) => void (record = made) : undefined,
    close: () => Promise.all(servers.map((server) => server.close())),
  };
}
