import { setTimeout } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { codeOf } from '../../errors.js';
import { sum } from '../../kernels/arrays.js';
import { INLINE_EFFORT } from '../actor.js';
import type { PageRange } from '../arena.js';
import { buffers } from '../buffers.js';
import { mapArrays } from '../payload.js';
import { errorFrom, StaleError } from '../faults.js';
import { deferred, onAbort, whenSettled, type Deferred } from '../sync.js';
import type { MemoryQuota, UserThread } from './memory-quota.js';
import { InlineRunner } from './inline.js';
import type { Task, ThreadContext } from './task.js';
import type { Delivery, Order, ThreadSetup } from './thread.js';

/** Where tasks run. The caller owns the result's buffers. */
export interface Pool {
  readonly threads: number;
  /** `job` is the same for all the tasks of a job, and aborts when the host drops it. */
  run(task: Task, effort: number, job: AbortSignal): Promise<unknown>;
  /** For how long the oldest call of the job's own functions has been running. */
  functionMs?(job: AbortSignal): number;
  /** Whether a thread that was told to stop has not. */
  readonly isStuck?: boolean;
  close(): Promise<void>;
}

/** A thread is sent its next task while it works on one, so that it need not wait for the event loop. */
export const TASKS_A_THREAD = 2;
/** Lighter tasks than INLINE_EFFORT go to a thread together, if each is at least this. */
const LEAST_SHARED_EFFORT = INLINE_EFFORT / 8;
/** A host with one thread gains nothing by a hand-over but a free socket, so it keeps the tasks of a few milliseconds. */
const LONE_INLINE_EFFORT = 20 * INLINE_EFFORT;

/** A thread cannot be stopped inside a call to the system, or one long operation of V8's. */
const STOP_TIMEOUT_MS = 5000;
/** Memory is not always given back. A task that was under way this often when it ran short is taken for the cause. */
const MOST_STOPS = 3;

/** Our own tasks make little garbage, and V8 would let each thread's nursery grow to 48 MB. */
const THREAD_LIMITS = { maxYoungGenerationSizeMb: 6 };

interface Waiting {
  task: Task;
  effort: number;
  job: AbortSignal;
  outcome: Deferred<unknown>;
  /** How often its thread was stopped for want of memory. */
  stops?: number;
}

interface Sent extends Waiting {
  spares: PageRange[];
  sentMs: number;
}

interface Thread {
  worker: Worker;
  /** It works on the first. */
  sent: Sent[];
  /** The lists that they were sent in. */
  orders: number;
  resultBytes: Float64Array;
  hasRunUsersCode?: boolean;
  /** Resolves once it has ended. Until then it may still write to its spare blocks. */
  ended: Promise<void>;
}

const sortOf = ({ address, message }: Task) => `${address.group} ${message.type}`;

/** Threads start when work first needs them, and one that dies is replaced. */
export class ThreadPool implements Pool {
  private readonly all = new Set<Thread>();
  private readonly stuck = new Set<Thread>();
  /** Lightest first. */
  private waiting: Waiting[] = [];
  /** What the last task of each sort allocated. The next one is sent spare blocks of those sizes. */
  private readonly usualSizes = new Map<string, number[]>();
  private readonly inline: InlineRunner;
  /** The jobs whose end it listens for. */
  private readonly watched = new WeakSet<AbortSignal>();
  /** Light tasks of this turn, which may add up to be worth threads. */
  private light: Waiting[] = [];
  private closed = false;
  private readonly threadsEach = new Uint32Array(new SharedArrayBuffer(4)).fill(1);

  constructor(
    readonly threads: number,
    private readonly threadContext: ThreadContext,
    private readonly entry: URL,
    private readonly modules: string[],
    /** Without one, users' code may take what memory it can get. */
    private readonly quota?: MemoryQuota,
  ) {
    this.inline = new InlineRunner(threadContext);
    quota?.watch(() =>
      [...this.all].filter((each) => each.hasRunUsersCode).map((each) => this.spender(each)),
    );
  }

  run(task: Task, effort: number, job: AbortSignal): Promise<unknown> {
    if (effort < (this.threads === 1 ? LONE_INLINE_EFFORT : LEAST_SHARED_EFFORT))
      return this.inline.run(task);
    const waiting = { task, effort, job, outcome: deferred<unknown>() };
    if (effort >= INLINE_EFFORT) this.enqueue([waiting]);
    else if (this.light.push(waiting) === 1) whenSettled(() => this.shareLight());
    return waiting.outcome.promise;
  }

  get isStuck(): boolean {
    return this.stuck.size > 0;
  }

  functionMs(job: AbortSignal): number {
    const calls = [...this.all].flatMap(({ sent }) => sent.slice(0, 1));
    const own = calls.filter((call) => call.job === job && call.effort === Infinity);
    return Math.max(0, ...own.map(({ sentMs }) => performance.now() - sentMs));
  }

  async close(): Promise<void> {
    this.closed = true;
    this.quota?.close();
    this.dispatch();
    const stopped = new StaleError('the host has stopped');
    await Promise.all(
      [...this.all].map((thread) => this.stop(thread).then(() => this.markDead(thread, stopped))),
    );
  }

  private get busyThreads(): number {
    return [...this.all].filter(({ sent }) => sent.length > 0).length;
  }

  private shareLight(): void {
    const light = this.light.splice(0);
    if (sum(light.map(({ effort }) => effort)) >= 2 * INLINE_EFFORT) return this.enqueue(light);
    for (const { task, outcome } of light) this.inline.run(task).then(outcome.resolve, outcome.reject);
  }

  private enqueue(tasks: Waiting[]): void {
    for (const each of tasks) {
      this.waiting.splice(this.waiting.findLastIndex((other) => other.effort <= each.effort) + 1, 0, each);
      if (!this.watched.has(each.job) || each.job.aborted) onAbort(each.job, () => this.dropUnwanted());
      this.watched.add(each.job);
    }
    this.dispatch();
  }

  /** One task, or a thread's share of the light ones. */
  private nextOrder(): Waiting[] {
    const light = this.waiting.filter(({ effort }) => effort < INLINE_EFFORT).length;
    const idle = this.threads - this.busyThreads;
    const share = Math.max(INLINE_EFFORT / 2 / this.waiting[0].effort, light / Math.max(idle, 1));
    return this.waiting.splice(0, Math.min(light, Math.ceil(share)) || 1);
  }

  private dispatch(): void {
    if (this.closed)
      for (const { outcome } of this.waiting.splice(0))
        outcome.reject(new StaleError('the host has stopped'));
    for (let thread; this.waiting.length > 0 && (thread = this.threadWithRoom());)
      this.send(thread, this.nextOrder());
    Atomics.store(this.threadsEach, 0, this.threads / Math.max(1, this.busyThreads));
  }

  /** The last tasks are not sent ahead, since another thread may be free sooner; nor any behind a user's code. */
  private threadWithRoom(): Thread | undefined {
    const all = [...this.all];
    const idle = all.find(({ sent }) => sent.length === 0);
    if (idle || all.length < this.threads) return idle ?? this.start();
    if (this.waiting.length < this.threads) return undefined;
    return all.find(({ sent, orders }) => orders < TASKS_A_THREAD && sent[0].effort < Infinity);
  }

  private start(): Thread {
    // Node's options, such as a loader, matter to a thread only for users' modules. Those that describe the user's
    // own program, such as --eval, would break its start.
    const describesProgram = process.execArgv.some((flag) => /^(--input-type|--eval|-e$)/.test(flag));
    const execArgv = this.modules.length === 0 || describesProgram ? [] : undefined;
    const resultBytes = new Float64Array(new SharedArrayBuffer(Float64Array.BYTES_PER_ELEMENT));
    const workerData: ThreadSetup = {
      kernels: this.threadContext.kernels,
      modules: this.modules,
      resultBytes,
      threadsEach: this.threadsEach,
    };
    const resourceLimits = this.modules.length === 0 ? THREAD_LIMITS : this.quota?.heapLimits;
    const [worker, ended] = [new Worker(this.entry, { workerData, execArgv, resourceLimits }), deferred()];
    const thread: Thread = { worker, sent: [], orders: 0, resultBytes, ended: ended.promise };
    let cause: unknown;
    worker.on(
      'message',
      (deliveries: Delivery[]) => this.all.has(thread) && this.receive(thread, deliveries),
    );
    worker.on('error', (error) => (cause = error));
    worker.on('exit', (code) => {
      ended.resolve();
      if (!this.all.delete(thread)) return;
      const isFull = codeOf(cause) === 'ERR_WORKER_OUT_OF_MEMORY';
      if (isFull && thread.hasRunUsersCode && this.quota) this.sentence(thread, true);
      else this.markDead(thread, cause ?? new Error(`its thread exited with status ${code}`));
    });
    this.all.add(thread);
    return thread;
  }

  /** Another thread may take its place at once. False if it has not ended in good time. */
  private async stop(thread: Thread): Promise<boolean> {
    this.all.delete(thread);
    void thread.worker.terminate();
    const hasEnded = thread.ended.then(() => (this.stuck.delete(thread), true));
    if (await Promise.race([hasEnded, setTimeout(STOP_TIMEOUT_MS, false, { ref: false })])) return true;
    this.stuck.add(thread);
    return false;
  }

  /** Our own tasks soon end by themselves. A user's function may not, so its thread is stopped. */
  private dropUnwanted(): void {
    for (const { job, outcome } of this.waiting) if (job.aborted) outcome.reject(job.reason);
    this.waiting = this.waiting.filter(({ job }) => !job.aborted);
    for (const thread of this.all) {
      const current = thread.sent.at(0);
      if (current?.effort === Infinity && current.job.aborted)
        void this.stop(thread).then(() => this.markDead(thread, current.job.reason));
    }
    this.dispatch();
  }

  private spender(thread: Thread): UserThread {
    const current = thread.sent.at(0);
    return {
      resultBytes: thread.resultBytes[0],
      job: current?.effort === Infinity ? current.job : undefined,
      stop: () => this.stop(thread),
      sentence: (heldMuch) => this.sentence(thread, heldMuch),
    };
  }

  /** What a thread held may have been left by earlier tasks, even another job's, so its task gets a second chance. */
  private sentence(thread: Thread, heldMuch: boolean): void {
    const current = thread.sent.at(0);
    if (current?.effort !== Infinity) return this.markDead(thread, undefined);
    const stops = (current.stops = (current.stops ?? 0) + 1);
    const isGuilty = this.stuck.has(thread) || stops > (heldMuch ? 1 : MOST_STOPS);
    this.markDead(thread, isGuilty ? this.quota?.verdict() : undefined);
  }

  private send(thread: Thread, tasks: Waiting[]): void {
    const sentMs = performance.now();
    const order = tasks.map((waiting): Sent => {
      const spares = (this.usualSizes.get(sortOf(waiting.task)) ?? []).flatMap(
        (bytes) => buffers.takeSpare(bytes) ?? [],
      );
      return { ...waiting, spares, sentMs };
    });
    try {
      thread.worker.postMessage(order.map(({ task, spares }): Order => ({ task, spares })));
    } catch (error) {
      buffers.release(order.map(({ spares }) => spares));
      return tasks.forEach(({ outcome }) => outcome.reject(error));
    }
    thread.hasRunUsersCode ||= tasks[0].effort === Infinity;
    thread.sent.push(...order);
    if (++thread.orders === 1) thread.worker.ref();
  }

  private receive(thread: Thread, deliveries: Delivery[]): void {
    if (--thread.orders === 0) thread.worker.unref();
    for (const { result, failure, fresh, sizes } of deliveries) {
      const { task, outcome, spares } = thread.sent.shift() as Sent;
      for (const block of fresh) buffers.adopt(block);
      this.usualSizes.set(sortOf(task), sizes);
      if (failure) outcome.reject(errorFrom(failure, Error));
      else outcome.resolve(buffers.retain(mapArrays(result, buffers.home)));
      buffers.release([spares, fresh]);
    }
    if (thread.sent.at(0)?.job.aborted) this.dropUnwanted();
    else this.dispatch();
  }

  /** Only the task that it was working on is to blame, and with no cause, none. The others are done again. */
  private markDead({ sent, ended }: Thread, cause: unknown): void {
    const spares = sent.map((each) => each.spares);
    void ended.then(() => buffers.release(spares));
    if (cause !== undefined) sent.shift()?.outcome.reject(cause);
    this.waiting.unshift(...sent);
    this.dropUnwanted();
  }
}
