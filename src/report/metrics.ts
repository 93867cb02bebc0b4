/** Figures of a driver or a worker, in Prometheus's text format, version 0.0.4. */
import type { Presence } from '../runtime/protocol.js';
import type { JobRecord } from './record.js';
import { reply, serve, type ListenAddress, type Routes, type Server } from './server.js';

type Sample = [labels: Record<string, string | number>, value: number];
/** A name that ends in `_total` is a counter, and any other a gauge. One with no value is left out. */
export type Metric = [name: string, help: string, value: number | Sample[] | undefined];

const quoted = (label: string | number) =>
  `"${String(label).replace(/[\\"]/g, '\\$&').replaceAll('\n', '\\n')}"`;
const spelled = (value: number) =>
  String(value)
    .replace(/^Infinity/, '+Inf')
    .replace('Infinity', 'Inf');

function textOf([name, help, value = []]: Metric): string {
  const samples: Sample[] = typeof value === 'number' ? [[{}, value]] : value;
  if (samples.length === 0) return '';
  const lines = samples.map(([labels, number]) => {
    const pairs = Object.entries(labels).map(([label, text]) => `${label}=${quoted(text)}`);
    return `${name}${pairs.length > 0 ? `{${pairs.join()}}` : ''} ${spelled(number)}\n`;
  });
  return `# HELP ${name} ${help}\n# TYPE ${name} ${name.endsWith('_total') ? 'counter' : 'gauge'}\n${lines.join('')}`;
}

function processMetrics(): Metric[] {
  const { user, system } = process.cpuUsage();
  return [
    ['process_cpu_seconds_total', 'Processor time of this process.', (user + system) / 1e6],
    ['process_resident_memory_bytes', 'Memory of this process.', process.memoryUsage.rss()],
    ['process_start_time_seconds', 'When this process started, since 1970.', performance.timeOrigin / 1000],
  ];
}

/** What hosts say of themselves in a heartbeat. */
export function hostMetrics(hosts: Presence[]): Metric[] {
  const each = (read: (host: Presence) => number) =>
    hosts.map((host): Sample => [{ worker: host.from }, read(host)]);
  return [
    [
      'thalweg_worker_info',
      'Always 1, with what the worker is in its labels.',
      hosts.map(({ from, machine, pid, kernels }) => [{ worker: from, machine, pid, kernels }, 1]),
    ],
    ['thalweg_worker_threads', 'Threads for arithmetic and parsing.', each(({ threads }) => threads)],
    ['thalweg_worker_leaving', '1 while it hands its actors over.', each(({ leaving }) => Number(leaving))],
    ['thalweg_worker_jobs', 'Jobs that it works on.', each(({ jobs }) => jobs.length)],
    [
      'thalweg_worker_actors',
      'Actors of all its jobs.',
      each(({ jobs }) => jobs.reduce((sum, { actors }) => sum + actors, 0)),
    ],
    [
      'thalweg_worker_busy_seconds_total',
      'Time for which it had work.',
      each(({ load }) => load.busyMs / 1000),
    ],
    ['thalweg_worker_held_bytes', 'Values in memory.', each(({ memory }) => memory.heldBytes)],
    ['thalweg_worker_spilled_bytes', 'Values on disk.', each(({ memory }) => memory.spilledBytes)],
    [
      'thalweg_worker_budget_bytes',
      'The limit on values in memory.',
      each(({ memory }) => memory.budgetBytes),
    ],
    [
      'thalweg_worker_resident_bytes',
      'Memory of its whole process.',
      each(({ memory }) => memory.residentBytes),
    ],
  ];
}

export function jobMetrics({ job, membership, latest, phases, totals, checkpoints }: JobRecord): Metric[] {
  const { team, steps } = job;
  return [
    ['thalweg_iteration', "The minimizer's latest iteration.", latest?.iteration],
    ['thalweg_objective', 'The objective there.', latest?.objective],
    ['thalweg_gap', 'Its relative gap to the optimum, proven or estimated.', latest?.gap ?? undefined],
    [
      'thalweg_gradient_norm',
      "The gradient's norm there, or a transport's marginal error.",
      latest?.gradientNorm,
    ],
    ['thalweg_validation_loss', 'The loss there on the validation data.', latest?.validationLoss],
    ['thalweg_fold_fits_total', 'Fits to folds that are done.', totals.fits],
    [
      'thalweg_phase_seconds',
      'Time in each phase so far.',
      phases.map(({ name, from, to }) => [{ phase: name }, to - from]),
    ],
    ['thalweg_bus_messages_total', 'Messages that crossed NATS for the job.', steps.meter.messages],
    ['thalweg_bus_bytes_total', 'Their size, with the arrays that they name.', steps.meter.bytes],
    [
      'thalweg_bus_direct_bytes_total',
      'The part of that which went over direct links.',
      steps.meter.directBytes,
    ],
    ['thalweg_workers', 'Worker processes at work on the job.', team.isWaiting ? 0 : team.workers],
    ['thalweg_workers_lost_total', 'Workers given up for dead.', team.losses],
    ['thalweg_actor_restarts_total', 'Actors that crashed and were restarted.', steps.restarts],
    ['thalweg_recovery_seconds_total', 'Time in steps that a loss struck.', totals.recoverySeconds],
    ['thalweg_checkpoints_total', 'Checkpoints committed.', checkpoints.count],
    ['thalweg_checkpoint_bytes_total', 'What they wrote.', totals.checkpointBytes],
    ['thalweg_checkpoint_seconds_total', 'Their time, in the background.', totals.checkpointSeconds],
    ...hostMetrics([...membership.hosts.values()]),
  ];
}

export function serveMetrics(
  address: ListenAddress,
  measure: () => Metric[],
  more: Routes = {},
): Promise<Server> {
  const text = () => [...measure(), ...processMetrics()].map(textOf).join('');
  return serve('metrics', address, {
    '/metrics': (response) => reply(response, 'text/plain; version=0.0.4', text()),
    ...more,
  });
}
