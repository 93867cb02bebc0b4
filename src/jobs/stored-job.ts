/** A job whose checkpoints let another driver finish it. */
import { checkThat, checkWhole } from '../checks.js';
import type { Cluster } from '../cluster/cluster.js';
import { InputError } from '../errors.js';
import { notice, type Listener } from '../events.js';
import { checkEncoding } from '../data/sources/encoding.js';
import type { ReadingOptions } from '../formats/reader.js';
import type { Job } from '../runtime/driver/job.js';
import { COPIES_FAMILY, copiesIn } from '../runtime/store/copies.js';
import { TakenOverError } from '../runtime/store/lease.js';
import type { Store } from '../runtime/store/store.js';
import { ignore } from '../runtime/sync.js';
import type { RunOptions } from './run-options.js';
import type { Summary } from './summary.js';
import type { Watch } from './watch.js';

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
type Ending = { summary: Summary };

/** Checks how a job is to run. Returns the way to start it, and its watch if anyone is to see it. */
async function prepare(cluster: Cluster, options: RunOptions, description?: Pick<Saved, 'kind' | 'task'>) {
  const { checkpointEvery, speculation = true, onEvent, report, onRecord } = options;
  checkWhole('checkpointEvery', checkpointEvery, 1);
  checkThat('speculation', speculation, typeof speculation === 'boolean', 'true or false');
  checkThat('report', report, typeof report === 'string', 'a path');
  const { driver, stores, emit: clusterEmit } = cluster.parts;
  const isWatched = report !== undefined || onRecord !== undefined;
  const watch = isWatched ? new (await import('./watch.js')).Watch(options, driver.roster) : undefined;
  await watch?.check(description);
  const emit: Listener = (event) => {
    watch?.record?.hear(event);
    (onEvent ?? clusterEmit)(event);
  };
  const start = (store: Store) => {
    const job = driver.startJob({ store, emit });
    job.team.speculates = speculation;
    return job;
  };
  return { stores, start, watch };
}

const under =
  <Task, Result extends Ending>(watch: Watch | undefined, work: Work<Task, Result>): Work<Task, Result> =>
  (session) =>
    watch ? watch.over(session.job, session.saved, () => work(session)) : work(session);

export async function runNewJob<Task, Result extends Ending>(
  cluster: Cluster,
  options: RunOptions & { store?: string },
  description: Pick<Saved<Task>, 'kind' | 'task' | 'encoding'>,
  work: Work<Task, Result>,
): Promise<Result> {
  const { store: name, checkpointEvery, signal } = options;
  checkEncoding(description.encoding);
  const { stores, start, watch } = await prepare(cluster, options, description);
  const store = await stores.forNewJob(name);
  const job = start(store);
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
    if (store.stream) job.emit(notice(`checkpoints go to the store ${store.name}`));
    return saved;
  };
  return toTheEnd(job, under(watch, work), begin, signal);
}

export async function runSavedJob<Result extends Ending>(
  cluster: Cluster,
  name: string,
  options: RunOptions,
  work: Work<unknown, Result>,
): Promise<Result> {
  const { checkpointEvery } = options;
  const { stores, start, watch } = await prepare(cluster, options);
  const job = start(await stores.existing(name));
  return toTheEnd(job, under(watch, work), async () => {
    const saved = (await job.vault.recover()) as Saved;
    await watch?.check(saved);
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
      if (saved) job.emit(notice(`the last checkpoint is kept in ${vault.store.name}, for resume`));
    } else if (saved?.ownStore) erase = true;
    else if (saved) await markFinished().catch(ignore);
    throw error;
  } finally {
    await job.close(erase);
  }
}
