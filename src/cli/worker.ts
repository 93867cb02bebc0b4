import type { Command } from 'commander';
import { startWorker, type Worker } from '../cluster/worker.js';
import type { Address } from '../report/server.js';
import {
  addHostFlags,
  addServerFlags,
  list,
  serverOptions,
  type HostFlags,
  type ServerFlags,
} from './flags.js';
import { progressListener } from './progress.js';
import { onInterrupt } from './session.js';
import { say } from './terminal.js';
import { metricsOption } from './watching.js';

interface Flags extends ServerFlags, HostFlags {
  server: string[];
  data?: string[];
  metrics?: Address;
  events?: string;
  quiet?: boolean;
}

/** The server ends with the process. */
async function serveFigures(address: Address, current: () => Worker | undefined): Promise<void> {
  const { serveMetrics, hostMetrics } = await import('../report/metrics.js');
  const { url } = await serveMetrics(address, () => hostMetrics([current()?.presence() ?? []].flat()));
  say(`metrics at ${url}`);
}

export function addWorker(program: Command): void {
  const command = addHostFlags(
    program.command('worker').description("work on a NATS cluster's jobs until stopped"),
  )
    .option(
      '--data <dir>',
      'read data files under this directory rather than get them from the driver; repeatable',
      list,
    )
    .addOption(metricsOption())
    .option('--events <file>', 'append a JSON line for each thing that happens')
    .option('--quiet', 'say nothing but errors');

  addServerFlags(command, true).action(async (flags: Flags) => {
    const { server, threads, memory, data: dataDirectories, module: modules } = flags;
    const onEvent = progressListener(flags);
    let started: Worker | undefined;
    if (flags.metrics) await serveFigures(flags.metrics, () => started);
    const worker = (started = await startWorker({
      ...serverOptions(flags),
      server,
      threads,
      memory,
      dataDirectories,
      modules,
      onEvent,
    }));
    onInterrupt(() => {
      if (!flags.quiet) say('handing over; interrupt again to quit at once');
      void worker.leave();
    });
    onEvent({ event: 'worker-started', pid: process.pid });
    if (!flags.quiet)
      say(`worker ${worker.id} is ready, with ${worker.threads} threads and ${worker.kernels} kernels`);
    await worker.stopped;
  });
}
