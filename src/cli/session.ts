import type { Cluster } from '../cluster/cluster.js';
import { connect } from '../cluster/connect.js';
import { JobError } from '../errors.js';
import { connectOptions, type RunFlags } from './flags.js';
import { progressListener } from './progress.js';
import { say } from './terminal.js';

/** npm passes on a signal that the terminal has already sent, and that echo is no second Ctrl-C. */
const ECHO_MS = 300;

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
  flags: RunFlags,
  work: (cluster: Cluster, signal: AbortSignal) => Promise<void>,
) {
  const onEvent = progressListener(flags);
  const stop = new AbortController();
  onInterrupt(() => {
    if (!flags.quiet) say('stopping; interrupt again to quit at once');
    stop.abort(new JobError('interrupted before there was a result'));
  });
  const cluster = await connect({ ...connectOptions(flags), onEvent });
  try {
    await work(cluster, stop.signal);
  } finally {
    await cluster.close();
  }
}
