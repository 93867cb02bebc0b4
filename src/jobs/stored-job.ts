/** A job whose checkpoints let another driver finish it. */
import { checkThat, checkWhole } from '../checks.js';
import type { Cluster } from '../cluster/cluster.js';
import { InputError } from '../errors.js';
import type { Listener } from '../events.js';
import { checkEncoding } from '../formats/sources/encoding.js';
import type { ReadingOptions } from '../formats/sources/reader.js';
import type { Job } from '../runtime/driver/job.js';
import { COPIES_FAMILY, copiesIn } from '../runtime/store/copies.js';
import { TakenOverError } from '../runtime/store/lease.js';
import { ignore } from '../runtime/sync.js';

/** How a job runs. None of this changes its result. */
export interface RunOptions {
  /** Iterations between checkpoints. By default they are spaced by their cost. */
  checkpointEvery?: number;
  /** Whether a straggler's work is given to other hosts. The default is true. */
  speculation?: boolean;
  /** Ends the job with the best result so far. Before there is one, the job rejects with the signal's reason. */
  signal?: AbortSignal;
  onEvent?: Listener;
}

/** The content of a manifest. */
export interface Saved<Task = unknown> extends ReadingOptions {
  kind: string;
  task: Task;
  /** Whether the job made the store, and so removes it when it is done. */
  ownStore: boolean;
  checkpointEvery?: number;
  /** A finished job's store may be used for another. */
  finished: boolean;
  progress: { fingerprint: string; kernels: string; snapshot: unknown; search?: unknown } | null;
}

export interface Session<Task> {
  job: Job;
  saved: Saved<Task>;
}

type Work<Task, Result> = (session: Session<Task>) => Promise<Result>;
type Ending = { summary: { reason: string } };

export async function runNewJob<Task, Result extends Ending>(
  cluster: Cluster,
  { store: name, checkpointEvery, speculation = true, signal, onEvent }: RunOptions & { store?: string },
  description: Pick<Saved<Task>, 'kind' | 'task' | 'encoding'>,
  work: Work<Task, Result>,
): Promise<Result> {
  checkWhole('checkpointEvery', checkpointEvery, 1);
  checkThat('speculation', speculation, typeof speculation === 'boolean', 'true or false');
  checkEncoding(description.encoding);
  const { driver, stores, emit } = cluster.parts;
  const store = await stores.forNewJob(name);
  const job = driver.startJob({ store, emit: onEvent ?? emit });
  job.team.speculates = speculation;
  const saved = {
    ...description,
    ownStore: name === undefined,
    checkpointEvery,
    finished: false,
    progress: null,
  };
  const copies = saved.ownStore ? undefined : copiesIn(store, job.signal, false);
  job.reading = { encoding: saved.encoding, copies };
  const begin = async () => {
    // A temporary directory is made only once there is progress to save.
    if (saved.ownStore && !store.stream) return saved;
    if (((await job.vault.peek()) as Saved | undefined)?.finished === false) {
      throw new InputError(`${store.name} holds an unfinished job: resume it, or name another store`);
    }
    await job.vault.checkpoint([], () => saved);
    if (store.stream) job.emit({ event: 'notice', message: `checkpoints go to the store ${store.name}` });
    return saved;
  };
  return toTheEnd(job, work, begin, signal);
}

export async function runSavedJob<Result extends Ending>(
  cluster: Cluster,
  name: string,
  { checkpointEvery, speculation = true, onEvent }: RunOptions,
  work: Work<unknown, Result>,
): Promise<Result> {
  checkWhole('checkpointEvery', checkpointEvery, 1);
  checkThat('speculation', speculation, typeof speculation === 'boolean', 'true or false');
  const { driver, stores, emit } = cluster.parts;
  const job = driver.startJob({ store: await stores.existing(name), emit: onEvent ?? emit });
  job.team.speculates = speculation;
  return toTheEnd(job, work, async () => {
    const saved = (await job.vault.recover()) as Saved;
    job.team.kernels = saved.progress?.kernels;
    const copies = saved.ownStore ? undefined : copiesIn(job.vault.store, job.signal, true);
    job.reading = { encoding: saved.encoding, copies, isResumed: true };
    return { ...saved, finished: false, checkpointEvery: checkpointEvery ?? saved.checkpointEvery };
  });
}

/** Does the work, and then keeps the store only if someone could want it. */
async function toTheEnd<Task, Result extends Ending>(
  job: Job,
  work: Work<Task, Result>,
  begin: () => Promise<Saved<Task>>,
  signal?: AbortSignal,
) {
  const { vault } = job;
  let saved: Saved<Task> | undefined;
  let erase = false;
  const markFinished = async () => {
    await vault.amend({ ...(vault.latest as Saved), finished: true });
    await vault.store.remove([COPIES_FAMILY]);
  };
  try {
    saved = await begin();
    const result = await work({ job, saved });
    erase = saved.ownStore;
    if (!erase && result.summary.reason !== 'interrupted') await markFinished();
    return result;
  } catch (error) {
    job.fail(error);
    if (job.signal.reason instanceof TakenOverError) throw job.signal.reason;
    // Whoever stops a job and has named no store wants nothing left behind.
    if (saved?.ownStore && signal?.aborted) erase = true;
    else if ((vault.latest as Saved | undefined)?.progress) {
      if (saved)
        job.emit({
          event: 'notice',
          message: `the last checkpoint is kept in ${vault.store.name}, for resume`,
        });
    } else if (saved?.ownStore) erase = true;
    else if (saved) await markFinished().catch(ignore);
    throw error;
  } finally {
    await job.close(erase);
  }
}
