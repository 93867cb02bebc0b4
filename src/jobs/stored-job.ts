/** A job whose checkpoints let another driver finish it. */
import type { Cluster } from '../cluster/cluster.js';
import { READING_OPTIONS } from '../data/sources/encoding.js';
import { InputError, messageOf } from '../errors.js';
import { notice, warning, type Listener } from '../events.js';
import type { Copies } from '../formats/reader.js';
import { checkDeclared } from '../options/check.js';
import { every } from '../runtime/clock.js';
import { CancelledError } from '../runtime/driver/driver.js';
import type { Job } from '../runtime/driver/job.js';
import { NoCheckpointError } from '../runtime/driver/checkpoint-store.js';
import { DamagedError, RemovedError, StoreError } from '../runtime/faults.js';
import { COPIES_FAMILY, copiesIn } from '../runtime/store/copies.js';
import { TakenOverError } from '../runtime/store/lease.js';
import type { Store } from '../runtime/store/store.js';
import { ignore, onAbort, unlessAborted } from '../runtime/sync.js';
import { RUN_OPTIONS, STORE_OPTIONS, type RunOptions, type StoreOptions } from './run-options.js';
import { isReadableAgain, isSameJob, nameOfJob, requestOf, type Description, type Saved } from './saved.js';
import { removeExpired } from './stores.js';
import type { Summary } from './summary.js';

/** How long a job that has been told to stop waits for a store that does not answer. */
const STOPPING_MS = 5000;
const MOST_RESTARTS = 3;
/** Schedulers give 30 seconds' notice. */
const LONGEST_ITERATION_MS = 20_000;

export interface Session<Task> {
  job: Job;
  saved: Saved<Task>;
  /** Whether the job will be run again if it is interrupted, and so must give no result before its end. */
  isRerun?: boolean;
}

type Work<Task, Result> = (session: Session<Task>) => Promise<Result>;
type Ending = { summary: Summary };
type Options = RunOptions & StoreOptions;

/** Checks how a job is to run. Returns the way to start it, and its watch if anyone is to see it. */
async function prepare(cluster: Cluster, options: Options, description?: Description) {
  const { speculation = RUN_OPTIONS.speculation.default, onEvent, report, onRecord } = options;
  checkDeclared(options, { ...RUN_OPTIONS, ...STORE_OPTIONS });
  const { driver, stores, emit: clusterEmit } = cluster.parts;
  const isWatched = report !== undefined || onRecord !== undefined;
  const watch = isWatched ? new (await import('./watch.js')).Watch(options, driver.membership) : undefined;
  await watch?.check(description);
  const emit: Listener = (event) => {
    watch?.record?.hear(event);
    (onEvent ?? clusterEmit)(event);
  };
  const start = (store: Store, spareStore?: () => Store) => {
    const job = driver.startJob({ name: description && nameOfJob(description), store, spareStore, emit });
    job.team.speculates = speculation;
    return job;
  };
  const watched =
    <Task, Result extends Ending>(work: Work<Task, Result>): Work<Task, Result> =>
    (session) =>
      watch ? watch.over(session.job, session.saved, () => work(session)) : work(session);
  return { stores, start, watch, watched };
}

/** Sets the job up to go on from the store's newest whole checkpoint. */
async function takeUp<Task>(job: Job, { checkpointEvery, name }: RunOptions): Promise<Saved<Task>> {
  const found = (await job.checkpointStore.recover()) as Saved<Task>;
  const saved = {
    ...found,
    finished: false,
    name: name ?? found.name,
    checkpointEvery: checkpointEvery ?? found.checkpointEvery,
  };
  const copies = saved.ownStore ? undefined : copiesIn(job.checkpointStore.store, job.signal, true);
  job.name = nameOfJob(saved);
  const kernels = saved.progress?.kernels;
  // Before format 4, those were the best that arm64 had.
  job.team.kernels = kernels === 'baseline' && job.checkpointStore.format < 4 ? undefined : kernels;
  job.reading = { encoding: saved.encoding, copies, isResumed: true };
  return saved;
}

/** The unfinished job in a named store, if the new one is to continue it. */
async function unfinishedIn<Task>(job: Job, options: Options, asked: Description) {
  const { name } = job.checkpointStore.store;
  const found = (await job.checkpointStore.peek()) as Saved | undefined;
  if (found?.finished !== false) return undefined;
  if (!options.resume)
    throw new InputError(`${name} holds an unfinished job: resume it, or name another store`);
  if (!isSameJob(found, asked)) {
    throw new InputError(
      `${name} holds an unfinished job with other data or settings (${nameOfJob(found)}): ` +
        'name another store, or remove that one with thalweg stores --remove',
    );
  }
  if (!found.progress) return undefined;
  return takeUp<Task>(job, options).catch((error: unknown) => {
    if (!(error instanceof NoCheckpointError)) throw error;
    return void job.emit(warning(`${error.message}; the job starts from its beginning`));
  });
}

/** Whether a job has read a pipe, which cannot be read again. */
interface Pipes {
  wereRead: boolean;
}

const notingPipes = (pipes: Pipes, copies?: Copies): Copies => ({
  keep: async (path, input) => ((pipes.wereRead = true), copies?.keep(path, input)),
  recall: () => Promise.resolve(undefined),
});

/** Sets a new job up, or the unfinished one that it continues. */
async function begin<Task>(
  job: Job,
  options: Options,
  description: Description<Task>,
  pipes: Pipes,
): Promise<Saved<Task>> {
  const [{ store }, ownStore] = [job.checkpointStore, options.store === undefined];
  const unfinished = ownStore ? undefined : await unfinishedIn<Task>(job, options, description);
  if (unfinished) {
    // The same command pipes its data in again, and that must be found to be the same.
    job.reading = { ...job.reading, copies: notingPipes(pipes) };
    return unfinished;
  }
  const copies = notingPipes(pipes, ownStore ? undefined : copiesIn(store, job.signal, false));
  job.reading = { encoding: description.encoding, copies };
  const [request, { checkpointEvery }] = [ownStore ? undefined : requestOf(description), options];
  const saved = { ...description, request, ownStore, checkpointEvery, finished: false, progress: null };
  // A temporary directory is made only once there is progress to save.
  if (ownStore && !store.stream) return saved;
  await job.checkpointStore.checkpoint([], () => saved);
  if (job.checkpointStore.store.stream) job.emit(notice(`checkpoints go to the store ${store.name}`));
  return saved;
}

export async function runNewJob<Task, Result extends Ending>(
  cluster: Cluster,
  options: Options,
  asked: Description<Task>,
  work: Work<Task, Result>,
): Promise<Result> {
  const { store: storeName, name, checkpointEvery, resume, signal } = options;
  const [description, ownStore] = [{ ...asked, name }, storeName === undefined];
  checkDeclared(description, READING_OPTIONS);
  if (resume && (ownStore || storeName === 'jetstream'))
    throw new InputError('to resume, a job needs a store with a name: a directory, or jetstream:NAME');
  const { stores, start, watched } = await prepare(cluster, options, description);
  const pipes: Pipes = { wereRead: false };
  let store = await stores.forNewJob(storeName);
  if (store.stream) await unlessAborted(removeExpired(cluster, 'jetstream').catch(ignore), signal);
  // A value that the job needs may be lost from its store when the hosts no longer have it.
  for (const setbacks: string[] = []; ;) {
    const job = start(store, ownStore ? () => stores.spare() : undefined);
    const canDoWithout = ownStore && (store.stream !== null || checkpointEvery === undefined);
    const startsAgain = (error: unknown) =>
      error instanceof (canDoWithout ? StoreError : DamagedError) &&
      setbacks.length < MOST_RESTARTS &&
      !signal?.aborted &&
      !pipes.wereRead &&
      isReadableAgain(description);
    const from = ownStore ? `with its checkpoints in ${store.name}` : 'from its last whole checkpoint';
    if (setbacks.length > 0) job.emit(warning(`${setbacks.at(-1)}; the job starts again, ${from}`));
    try {
      const continues = resume === true || setbacks.length > 0;
      const result = await toTheEnd(job, watched(work), { ...options, startsAgain }, () =>
        begin(job, { ...options, resume: continues }, description, pipes),
      );
      if (ownStore && job.checkpointStore.latest && !job.checkpointStore.store.stream)
        await removeExpired(cluster, 'temporary').catch(ignore);
      return result;
    } catch (error) {
      if (!startsAgain(error)) throw error;
      setbacks.push(messageOf(error));
      store = ownStore ? stores.spare() : await stores.forNewJob(store.name);
    }
  }
}

export async function runSavedJob<Result extends Ending>(
  cluster: Cluster,
  name: string,
  options: RunOptions & Pick<StoreOptions, 'resume'>,
  work: Work<unknown, Result>,
): Promise<Result> {
  const { stores, start, watch, watched } = await prepare(cluster, options);
  const job = start(await stores.existing(name));
  return toTheEnd(job, watched(work), options, async () => {
    const saved = await takeUp(job, options);
    await watch?.check(saved);
    return saved;
  });
}

/** The job's last checkpoint will do if the iteration under way does not end before its machine is taken away. */
function giveUpLongIteration(job: Job, reason: unknown): void {
  const stop = every(
    job.world.clock,
    LONGEST_ITERATION_MS,
    () => job.checkpointStore.isSaving || job.fail(reason),
  );
  onAbort(job.signal, stop);
}

/** Does the work, and then keeps the store only if someone could want it. */
async function toTheEnd<Task, Result extends Ending>(
  job: Job,
  work: Work<Task, Result>,
  { signal, resume: isRerun = false, startsAgain }: Options & { startsAgain?: (error: unknown) => boolean },
  begin: () => Promise<Saved<Task>>,
) {
  const { checkpointStore } = job;
  const stopListening = onAbort(signal, () => {
    checkpointStore.store.hurry?.(STOPPING_MS);
    if (isRerun) giveUpLongIteration(job, signal?.reason);
  });
  let saved: Saved<Task> | undefined;
  let erase = false;
  const markFinished = async () => {
    await checkpointStore.amend({ ...(checkpointStore.latest as Saved), finished: true });
    await checkpointStore.store.remove([COPIES_FAMILY]);
  };
  try {
    saved = await begin();
    const result = await work({ job, saved, isRerun });
    erase = saved.ownStore || isRerun;
    if (!erase && result.summary.reason !== 'interrupted') await markFinished();
    return result;
  } catch (error) {
    job.fail(error);
    if (job.signal.reason instanceof TakenOverError) throw job.signal.reason;
    const isOwn = saved?.ownStore ?? checkpointStore.hasSpare;
    // Whoever stops a job and has named no store wants nothing left behind.
    const isStopped = error instanceof CancelledError || (signal?.aborted && !isRerun);
    if (isOwn && (isStopped || startsAgain?.(error))) erase = true;
    else if ((checkpointStore.latest as Saved | undefined)?.progress) {
      // What is left of a store that someone is removing may be gone in a moment.
      const isRemoved = [error, job.signal.reason].some((cause) => cause instanceof RemovedError);
      if (saved && !isRemoved && !startsAgain?.(error) && (await checkpointStore.isIntact()))
        job.emit(notice(`the last checkpoint is kept in ${checkpointStore.store.name}, for resume`));
    } else if (isOwn || (saved && isRerun)) erase = true;
    else if (saved) await markFinished().catch(ignore);
    throw error;
  } finally {
    await job.close(erase);
    stopListening();
  }
}
