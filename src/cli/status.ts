import { formatBytes } from '../bytes.js';
import { status, type ClusterStatus, type JobStatus } from '../cluster/status.js';
import { JSON_FLAG, REQUIRED_SERVER_FLAGS, type ServerFlags } from './flags.js';
import { withCluster } from './session.js';
import type { Subcommand } from './subcommand.js';
import { print, span, table } from './terminal.js';

const LONG_CALL_SECONDS = 2;

function progressOf({ state, iteration, objective, gap, path, functionSeconds }: JobStatus): string {
  const parts = [
    { waiting: 'waiting for a worker', silent: 'its driver does not answer' }[state as string] ?? state,
    path && `value ${path[0]} of ${path[1]}`,
    iteration !== null && `iteration ${iteration}`,
    objective !== null && `objective ${objective.toPrecision(8)}`,
    gap !== null && `gap ${gap.toExponential(1)}`,
    functionSeconds >= LONG_CALL_SECONDS && `one call of its function has run for ${span(functionSeconds)}`,
  ];
  return parts.filter(Boolean).join(', ');
}

function describe({ workers, jobs, incompatible }: ClusterStatus): string {
  const workerRows = workers.map(
    ({ id, machine, pid, threads, kernels, actors, memory, leaving, hindrance }) => {
      const sizes = [memory.heldBytes, memory.spilledBytes, memory.budgetBytes, memory.residentBytes].map(
        formatBytes,
      );
      return [
        id,
        machine,
        pid,
        threads,
        kernels,
        actors,
        ...sizes,
        leaving ? 'leaving' : (hindrance ?? 'ready'),
      ];
    },
  );
  const workerHeading = 'worker machine pid threads kernels actors held spilled budget resident state'.split(
    ' ',
  );
  const jobRows = jobs.map((job) => [
    job.id,
    job.driver,
    job.workers,
    job.actors,
    job.name,
    job.seconds === null ? '-' : span(job.seconds),
    progressOf(job),
  ]);
  return [
    workers.length > 0 ? table([workerHeading, ...workerRows]) : 'no workers\n',
    jobs.length > 0
      ? table([['job', 'driver', 'workers', 'actors', 'name', 'time', 'progress'], ...jobRows])
      : 'no jobs\n',
    ...incompatible.map(
      ({ id, protocol }) => `worker ${id} speaks protocol version ${protocol}, and cannot be used\n`,
    ),
  ].join('\n');
}

export const statusCommand: Subcommand = {
  name: 'status',
  help: "show a cluster's workers and jobs",
  options: { ...JSON_FLAG, ...REQUIRED_SERVER_FLAGS },
  run: (flags: ServerFlags & { json?: boolean }) =>
    withCluster(flags, async (cluster) => {
      const found = await status(cluster);
      await print(flags.json ? `${JSON.stringify(found)}\n` : describe(found));
    }),
};
