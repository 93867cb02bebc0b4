import type { Listener } from '../events.js';
import { inGroup, type Declarations } from '../options/declaration.js';
import { boolean, path, text, unchecked, whole } from '../options/kinds.js';
import type { JobRecord } from '../report/record.js';

/** How a job runs. None of this changes its result. */
export interface RunOptions {
  /** What `status` calls the job, and `cancel` takes. */
  name?: string;
  /** Iterations between checkpoints. */
  checkpointEvery?: number;
  /** Whether a straggler's work is given to other hosts. */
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
  /** Where checkpoints go: a directory, `jetstream` or `jetstream:NAME`. */
  store?: string;
  /**
   * Continues the job if the store has it, and otherwise starts it. An abort then makes a checkpoint and rejects with the
   * signal's reason. The store is removed when the job is done.
   */
  resume?: boolean;
}

export const RUN_OPTIONS = inGroup('Run', {
  name: {
    kind: text,
    flag: '<name>',
    help: 'what status calls the job',
    defaultWords: 'its command and data',
  },
  checkpointEvery: {
    kind: whole(1),
    flag: '<n>',
    help: 'iterations between checkpoints',
    defaultWords: 'by their cost',
  },
  speculation: {
    kind: boolean,
    flag: '--no-speculation',
    help: 'wait for a slow worker rather than give its work to others',
    default: true,
  },
  report: {
    kind: path,
    flag: '<file>',
    help: 'write a page with the curves, times, traffic and faults of the job',
    group: 'Watching',
  },
  signal: {
    kind: unchecked<AbortSignal>('an AbortSignal'),
    help: 'ends the job, with the best result so far if there is one',
  },
  onEvent: {
    kind: unchecked<Listener>('a function'),
    help: "hears about the job, in place of the cluster's listener",
  },
} satisfies Declarations<Omit<RunOptions, 'onRecord'>>);

export const STORE_OPTIONS = inGroup('Run', {
  store: {
    kind: unchecked<string>('text'),
    flag: '<store>',
    help: 'where checkpoints go: a directory, jetstream or jetstream:NAME',
    defaultWords: 'a store that the job removes',
  },
  resume: {
    kind: boolean,
    flag: '--resume',
    help: 'start the job, or continue it from --store; on a signal, checkpoint and exit with 75',
  },
} satisfies Declarations<StoreOptions>);

/** Tells how a job runs from the rest of its options. */
export function splitOptions<Options extends RunOptions & StoreOptions>(options: Options) {
  const { name, store, resume, checkpointEvery, speculation, signal, onEvent, report, onRecord, ...rest } =
    options;
  return [
    { name, store, resume, checkpointEvery, speculation, signal, onEvent, report, onRecord },
    rest,
  ] as const;
}
