import { startWorker, WORKER_OPTIONS, type Worker } from '../cluster/worker.js';
import { optionsIn } from '../options/check.js';
import { allWith, type ValuesOf } from '../options/declaration.js';
import { PROGRESS_FLAGS, TLS_FLAGS, tlsOf } from './flags.js';
import { progressListener } from './progress.js';
import { onInterrupt } from './session.js';
import type { Subcommand } from './subcommand.js';
import { say, stampLines } from './terminal.js';
import { address, WATCH_FLAGS } from './watching.js';

const LAST_WAIT_MS = 6000;

const FLAGS = {
  ...WORKER_OPTIONS,
  ...TLS_FLAGS,
  ...allWith(
    { isCommandOnly: true, group: 'Watching', hasVariable: true },
    {
      metrics: WATCH_FLAGS.metrics,
      health: {
        kind: address,
        flag: '<[host:]port>',
        help: 'serve /healthz and /readyz, as --metrics also does',
      },
      events: PROGRESS_FLAGS.events,
      quiet: { ...PROGRESS_FLAGS.quiet, help: 'say nothing but errors' },
    },
  ),
};

type Flags = ValuesOf<typeof FLAGS> & { server: string[] };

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
  const options = { ...optionsIn(flags, WORKER_OPTIONS), tls: tlsOf(flags) };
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

export const workerCommand: Subcommand = {
  name: 'worker',
  help: "work on a NATS cluster's jobs until stopped",
  options: FLAGS,
  run: work,
};
