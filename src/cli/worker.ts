import { Option, type Command } from 'commander';
import { startWorker, type Worker } from '../cluster/worker.js';
import type { ListenAddress } from '../report/server.js';
import { withVariable } from './environment.js';
import {
  addServerFlags,
  hostOptions,
  hostSettings,
  list,
  serverOptions,
  type HostFlags,
  type ServerFlags,
} from './flags.js';
import { progressListener } from './progress.js';
import { onInterrupt } from './session.js';
import { say, stampLines } from './terminal.js';
import { address, metricsOption } from './watching.js';

const LAST_WAIT_MS = 6000;

interface Flags extends ServerFlags, HostFlags {
  server: string[];
  data?: string[];
  listen?: string;
  metrics?: ListenAddress;
  health?: ListenAddress;
  events?: string;
  quiet?: boolean;
}

/** Why the worker would not take a job now, if it would not. */
function unreadiness(worker: Worker | undefined): string | null {
  if (!worker?.isConnected()) return 'there is no connection to NATS';
  const { leaving, hindrance } = worker.presence();
  return leaving ? 'it is handing its actors over' : hindrance;
}

/** The servers end with the process. */
async function serveFigures({ metrics, health }: Flags, current: () => Worker | undefined): Promise<void> {
  const [{ serveMetrics, hostMetrics }, { healthRoutes, serve }] = await Promise.all([
    import('../report/metrics.js'),
    import('../report/server.js'),
  ]);
  const routes = healthRoutes(() => unreadiness(current()));
  const measure = () => hostMetrics([current()?.presence() ?? []].flat());
  if (metrics) say(`metrics at ${(await serveMetrics(metrics, measure, routes)).url}`);
  const isShared = health?.port !== 0 && JSON.stringify(health) === JSON.stringify(metrics);
  if (health && !isShared) say(`health at ${(await serve('health', health, routes)).url}`);
}

/** Node cannot exit while a thread is in a call that will not stop. This timer fires only if one keeps the process alive. */
function outliveNoThread(): void {
  setTimeout(() => {
    say('a thread will not stop, so the process is killed');
    process.kill(process.pid, 'SIGKILL');
  }, LAST_WAIT_MS).unref();
}

async function work(flags: Flags): Promise<void> {
  stampLines();
  const onEvent = progressListener(flags);
  const stop = new AbortController();
  let worker: Worker | undefined;
  onInterrupt(() => {
    if (worker && !flags.quiet) say('handing over; interrupt again to quit at once');
    stop.abort();
    void worker?.leave();
  });
  if (flags.metrics ?? flags.health) await serveFigures(flags, () => worker);
  const { signal } = stop;
  const options = {
    ...serverOptions(flags),
    ...hostSettings(flags),
    server: flags.server,
    dataDirectories: flags.data,
    listen: flags.listen,
  };
  try {
    worker = await startWorker({ ...options, waitForServer: true, signal, onEvent });
  } catch (error) {
    if (error === signal.reason) return;
    throw error;
  }
  if (signal.aborted) return worker.leave();
  onEvent({ event: 'worker-started', pid: process.pid });
  if (!flags.quiet && worker.listening) say(`direct links at ${worker.listening}`);
  if (!flags.quiet)
    say(`worker ${worker.id} is ready, with ${worker.threads} threads and ${worker.kernels} kernels`);
  await worker.stopped.finally(outliveNoThread);
}

export function addWorker(program: Command): void {
  const command = program.command('worker').description("work on a NATS cluster's jobs until stopped");
  const data = 'read data under this directory or URL rather than get it from the driver; repeatable';
  for (const option of [
    ...hostOptions(),
    new Option('--data <dir|url>', data).argParser(list),
    new Option(
      '--listen <host[:port]>',
      'take direct links there, so that large arrays need not go through NATS',
    ),
    metricsOption(),
    new Option('--health <[host:]port>', 'serve /healthz and /readyz, as --metrics also does').argParser(
      address,
    ),
    new Option('--events <file>', 'append a JSON line for each thing that happens'),
    new Option('--quiet', 'say nothing but errors'),
  ])
    command.addOption(withVariable(option, option.parseArg === list));
  addServerFlags(command, true).action(work);
}
