export interface Deferred<T> {
  promise: Promise<T>;
  resolve(value: T): void;
  reject(error: unknown): void;
}

export function deferred<T = void>(): Deferred<T> {
  const made = {} as Deferred<T>;
  made.promise = new Promise((resolve, reject) => Object.assign(made, { resolve, reject }));
  return made;
}

export const ignore = (): void => undefined;

/** Calls `action` on abort, at once if that has happened. Returns the way to stop listening. */
export function onAbort(signal: AbortSignal | undefined, action: () => void): () => void {
  if (signal?.aborted) action();
  else signal?.addEventListener('abort', action, { once: true });
  return () => signal?.removeEventListener('abort', action);
}

/** Stops waiting for `work` on abort. The work itself goes on. */
export function unlessAborted<T>(work: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  if (!signal) return work;
  const outcome = deferred<T>();
  const stop = onAbort(signal, () => outcome.reject(signal.reason));
  void work.then(outcome.resolve, outcome.reject).finally(stop);
  return outcome.promise;
}

/** Lets a bounded number of tasks run at once. Lower ranks go first, and equal ones in order of arrival. */
export class Gate {
  private readonly waiting: { rank: number; enter: () => void }[] = [];

  constructor(private free: number) {}

  async through<T>(task: () => Promise<T>, rank = 0): Promise<T> {
    if (this.free > 0) this.free--;
    else {
      await new Promise<void>((enter) => {
        const before = this.waiting.findLastIndex((other) => other.rank <= rank);
        this.waiting.splice(before + 1, 0, { rank, enter });
      });
    }
    try {
      return await task();
    } finally {
      const next = this.waiting.shift();
      if (next) next.enter();
      else this.free++;
    }
  }
}

/** Like Promise.all, but lets every task end before it reports the first failure. */
export async function settleAll<T>(tasks: Promise<T>[]): Promise<T[]> {
  await Promise.allSettled(tasks);
  return Promise.all(tasks);
}

/** Runs `task` on every item, `lanes` at a time, and starts no more after a failure. */
export async function inLanes<T>(items: readonly T[], lanes: number, task: (item: T) => Promise<void>) {
  let next = 0;
  const lane = async () => {
    try {
      while (next < items.length) await task(items[next++]);
    } finally {
      next = items.length;
    }
  };
  await settleAll(Array.from({ length: Math.min(lanes, items.length) }, lane));
}

/** Calls `action` once the callbacks of promises have all run, and before the next event. */
export const whenSettled = (action: () => void): void => queueMicrotask(() => process.nextTick(action));
