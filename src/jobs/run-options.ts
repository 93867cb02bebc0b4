import type { Listener } from '../events.js';
import type { JobRecord } from '../report/record.js';

/** How a job runs. None of this changes its result. */
export interface RunOptions {
  /** What `status` calls the job, and `cancel` takes. By default, its command and its data. */
  name?: string;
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

export interface StoreOptions {
  /** Where checkpoints go: a directory, `jetstream` or `jetstream:NAME`. By default, a store that the job removes. */
  store?: string;
  /**
   * Continues the job if the store has it, and otherwise starts it. An abort then makes a checkpoint and rejects with the
   * signal's reason. The store is removed when the job is done.
   */
  resume?: boolean;
}

/** Tells how a job runs from the rest of its options. */
export function splitOptions<Options extends RunOptions & StoreOptions>(options: Options) {
  const { name, store, resume, checkpointEvery, speculation, signal, onEvent, report, onRecord, ...rest } =
    options;
  return [
    { name, store, resume, checkpointEvery, speculation, signal, onEvent, report, onRecord },
    rest,
  ] as const;
}
