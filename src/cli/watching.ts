/** The flags that let people watch a job, and the servers that they start. */
import { InvalidArgumentError, Option, type Command } from 'commander';
import type { JobRecord } from '../report/record.js';
import type { ListenAddress, Server } from '../report/server.js';
import { say } from './terminal.js';

export interface WatchFlags {
  report?: string;
  /** True for any free port. */
  dashboard?: number | true;
  metrics?: ListenAddress;
}

function port(text: string, advice = ''): number {
  if (/^\d{1,5}$/.test(text) && Number(text) < 1 << 16) return Number(text);
  throw new InvalidArgumentError(`A port is a whole number from 0 to 65535.${advice}`);
}

export function address(text: string): ListenAddress {
  const match = /^(?:(?:\[([\da-f:.]+)\]|([\w.-]+)):)?([^:]*)$/i.exec(text);
  if (!match) throw new InvalidArgumentError('Give PORT or HOST:PORT, with an IPv6 address in brackets.');
  return { host: match[1] ?? match[2], port: port(match[3]) };
}

export const metricsOption = () =>
  new Option(
    '--metrics <[host:]port>',
    'serve Prometheus metrics, on loopback unless a host is given',
  ).argParser(address);

export const addWatchFlags = (command: Command) =>
  command
    .optionsGroup('Watching:')
    .option('--report <file>', 'write a page with the curves, times, traffic and faults of the job')
    .option('--dashboard [port]', 'show that page live, on loopback (default: a free port)', (text) =>
      port(text, ' For any free one, put --dashboard after the files.'),
    )
    .addOption(metricsOption());

/** Starts the servers that the flags ask for, and says where they are even under --quiet, since a port may be by chance. */
export async function startServers({ dashboard, metrics }: WatchFlags) {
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
