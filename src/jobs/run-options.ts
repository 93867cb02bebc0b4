import type { Listener } from '../events.js';
import type { JobRecord } from '../report/record.js';

/** How a job runs. None of this changes its result. */
export interface RunOptions {
  /** Iterations between checkpoints. By default they are spaced by their cost. */
  checkpointEvery?: number;
  /** Whether a straggler's work is given to other hosts. The default is true. */
  speculation?: boolean;
  /** Ends the job with the best result so far. Before there is one, the job rejects with the signal's reason. */
  signal?: AbortSignal;
  onEvent?: Listener;
  /** A page to write when the job ends, however it ends, with its curves, times, traffic and faults. */
  report?: string;
  /** @internal */
  onRecord?: (record: JobRecord) => void;
}

/** Tells how a job runs from the rest of its options. */
export function splitOptions<Options extends RunOptions & { store?: string }>(options: Options) {
  const { store, checkpointEvery, speculation, signal, onEvent, report, onRecord, ...rest } = options;
  return [{ store, checkpointEvery, speculation, signal, onEvent, report, onRecord }, rest] as const;
}
