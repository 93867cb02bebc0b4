import { setImmediate } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { InputError, JobError } from '../../errors.js';
import type { Block } from '../arena.js';
import { allocatorOver, buffers } from '../buffers.js';
import { mapArrays } from '../payload.js';
import { StaleError } from '../protocol.js';
import { deferred, type Deferred } from '../sync.js';
import { runTask, type Task, type Workshop } from './task.js';
import type { Delivery, Order, ThreadSetup } from './thread.js';

/** Where tasks run. The caller owns the result's buffers. */
export interface Pool {
  readonly threads: number;
  run(task: Task, effort: number): Promise<unknown>;
  close(): Promise<void>;
}

/** Below this, handing a task to a thread costs more than doing it. */
export const INLINE_EFFORT = 1_500_000;
/** A thread is sent its next task while it works on one, so that it need not wait for the event loop. */
export const TASKS_A_THREAD = 2;
/** After this much unbroken inline work, heartbeats, timers and signals get a turn. */
const LONGEST_TURN_MS = 20;

/** Our own tasks make little garbage, and V8 would let each thread's nursery grow to 48 MB. */
const THREAD_LIMITS = { maxYoungGenerationSizeMb: 6 };

export function runHere(workshop: Workshop, task: Task): unknown {
  const taken: Block[] = [];
  const allocate = allocatorOver((...wanted) => taken[taken.push(buffers.obtain(...wanted)) - 1]);
  try {
    return buffers.retain(runTask(workshop, task, allocate));
  } finally {
    buffers.release(taken);
  }
}

interface Waiting {
  task: Task;
  effort: number;
  outcome: Deferred<unknown>;
}

interface Sent extends Waiting {
  spares: Block[];
}

interface Thread {
  worker: Worker;
  /** It works on the first. */
  sent: Sent[];
}

const sortOf = ({ address, message }: Task) => `${address.group} ${message.type}`;

/** Threads start when work first needs them, and one that dies is replaced. */
export class ThreadPool implements Pool {
  private readonly all = new Set<Thread>();
  /** Lightest first. */
  private readonly waiting: Waiting[] = [];
  /** What the last task of each sort allocated. The next one is sent spare blocks of those sizes. */
  private readonly usualSizes = new Map<string, number[]>();
  /** The turn of the event loop in which inline work is being done. */
  private turn?: { startedMs: number; over: Promise<void> };
  private closed = false;

  constructor(
    readonly threads: number,
    private readonly workshop: Workshop,
    private readonly entry: URL,
    private readonly modules: string[],
  ) {}

  run(task: Task, effort: number): Promise<unknown> {
    if (effort < INLINE_EFFORT) return this.runInline(task);
    const outcome = deferred<unknown>();
    const before = this.waiting.findLastIndex((other) => other.effort <= effort);
    this.waiting.splice(before + 1, 0, { task, effort, outcome });
    this.dispatch();
    return outcome.promise;
  }

  async close(): Promise<void> {
    this.closed = true;
    this.dispatch();
    await Promise.all([...this.all].map(({ worker }) => worker.terminate()));
  }

  private async runInline(task: Task): Promise<unknown> {
    while (this.turn && performance.now() - this.turn.startedMs > LONGEST_TURN_MS) await this.turn.over;
    this.turn ??= { startedMs: performance.now(), over: setImmediate().then(() => (this.turn = undefined)) };
    return runHere(this.workshop, task);
  }

  private dispatch(): void {
    if (this.closed)
      for (const { outcome } of this.waiting.splice(0))
        outcome.reject(new StaleError('the host has stopped'));
    for (let thread; this.waiting.length > 0 && (thread = this.threadWithRoom());)
      this.send(thread, this.waiting.shift() as Waiting);
  }

  /** The last tasks are not sent ahead, since another thread may be free sooner; nor any behind a user's code. */
  private threadWithRoom(): Thread | undefined {
    const all = [...this.all];
    const idle = all.find(({ sent }) => sent.length === 0);
    if (idle || all.length < this.threads) return idle ?? this.start();
    if (this.waiting.length < this.threads) return undefined;
    return all.find(({ sent }) => sent.length < TASKS_A_THREAD && sent[0].effort < Infinity);
  }

  private start(): Thread {
    // Node's options, such as a loader, matter to a thread only for users' modules. Those that describe the user's
    // own program, such as --eval, would break its start.
    const describesProgram = process.execArgv.some((flag) => /^(--input-type|--eval|-e$)/.test(flag));
    const execArgv = this.modules.length === 0 || describesProgram ? [] : undefined;
    const workerData: ThreadSetup = { kernels: this.workshop.kernels, modules: this.modules };
    const resourceLimits = this.modules.length === 0 ? THREAD_LIMITS : undefined;
    const thread: Thread = {
      worker: new Worker(this.entry, { workerData, execArgv, resourceLimits }),
      sent: [],
    };
    thread.worker.on('message', (delivery: Delivery) => this.receive(thread, delivery));
    let cause: unknown;
    thread.worker.on('error', (error) => (cause = error));
    thread.worker.on('exit', (code) =>
      this.bury(thread, cause ?? new Error(`its thread exited with status ${code}`)),
    );
    this.all.add(thread);
    return thread;
  }

  private send({ worker, sent }: Thread, waiting: Waiting): void {
    const { task } = waiting;
    const spares = (this.usualSizes.get(sortOf(task)) ?? []).flatMap(
      (bytes) => buffers.takeSpare(bytes) ?? [],
    );
    try {
      worker.postMessage({ task, spares } satisfies Order);
    } catch (error) {
      buffers.release(spares);
      return waiting.outcome.reject(error);
    }
    if (sent.push({ ...waiting, spares }) === 1) worker.ref();
  }

  private receive({ worker, sent }: Thread, { result, failure, fresh, sizes }: Delivery): void {
    const { task, outcome, spares } = sent.shift() as Sent;
    if (sent.length === 0) worker.unref();
    for (const block of fresh) buffers.adopt(block);
    this.usualSizes.set(sortOf(task), sizes);
    if (failure) {
      const { name, message } = failure;
      outcome.reject(
        new (name === 'InputError' ? InputError : name === 'JobError' ? JobError : Error)(message),
      );
    } else outcome.resolve(buffers.retain(mapArrays(result, buffers.home)));
    buffers.release([spares, fresh]);
    this.dispatch();
  }

  /** Only the task that it was working on is to blame. */
  private bury(thread: Thread, cause: unknown): void {
    this.all.delete(thread);
    buffers.release(thread.sent.map(({ spares }) => spares));
    thread.sent.shift()?.outcome.reject(cause);
    this.waiting.unshift(...thread.sent);
    this.dispatch();
  }
}
