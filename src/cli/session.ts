import { resolve } from 'node:path';
import type { Cluster } from '../cluster/cluster.js';
import { connect } from '../cluster/connect.js';
import { InputError, JobError, messageOf } from '../errors.js';
import type { RunOptions, StoreOptions } from '../jobs/run-options.js';
import { connectOptions, type JobFlags, type RunFlags } from './flags.js';
import { progressListener } from './progress.js';
import { say, showStatus } from './terminal.js';
import { startServers } from './watching.js';

/** npm passes on a signal that the terminal has already sent, and that echo is no second Ctrl-C. */
const ECHO_MS = 300;

/** A job under `--resume` was stopped by a signal, and the same command will go on with it. */
export class SuspendedError extends Error {}

/** The first SIGINT or SIGTERM calls `stop`, and a later one ends the process at once. */
export function onInterrupt(stop: () => void): void {
  let firstMs: number | undefined;
  const interrupted = () => {
    if (firstMs === undefined) stop();
    else if (performance.now() - firstMs > ECHO_MS) process.exit(1);
    firstMs ??= performance.now();
  };
  process.on('SIGINT', interrupted).on('SIGTERM', interrupted);
}

/** Runs a command on the cluster that its flags describe, and leaves nothing of that behind. */
export async function withCluster(
  flags: RunFlags & Pick<StoreOptions, 'resume'>,
  work: (cluster: Cluster, signal: AbortSignal) => Promise<void>,
) {
  const onEvent = progressListener(flags);
  const stop = new AbortController();
  onInterrupt(() => {
    if (!flags.quiet) say('stopping; interrupt again to quit at once');
    stop.abort(new JobError('interrupted before there was a result'));
  });
  let cluster: Cluster | undefined;
  try {
    cluster = await connect({ ...connectOptions(flags), onEvent });
    await work(cluster, stop.signal);
  } catch (error) {
    if (!flags.resume || !stop.signal.aborted || error instanceof InputError) throw error;
    throw new SuspendedError(`${messageOf(error)}; run the same command again to go on`);
  } finally {
    await cluster?.close();
    showStatus('');
  }
}

/** The same for a command that runs the minimizer, whose `work` is given the options for how it runs. */
export async function withJob(
  flags: JobFlags & RunOptions & StoreOptions,
  work: (cluster: Cluster, run: RunOptions & Pick<StoreOptions, 'resume'>) => Promise<void>,
) {
  const { name, resume, checkpointEvery, speculation, report, events, modules = [] } = flags;
  if (report && [events ?? [], modules].flat().some((path) => resolve(path) === resolve(report)))
    throw new InputError(`cannot write the report to ${report}: --events or --module has that path`);
  const { onRecord, close } = await startServers(flags);
  try {
    await withCluster(flags, (cluster, signal) =>
      work(cluster, { name, resume, checkpointEvery, speculation, signal, report, onRecord }),
    );
  } finally {
    await close();
  }
}
