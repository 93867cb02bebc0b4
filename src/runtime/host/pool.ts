import { setImmediate } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { typeOf, viewOf } from '../../kernels/typed-arrays.js';
import { InputError, JobError } from '../../errors.js';
import { allocatorOver, buffers } from '../buffers.js';
import { arraysOf, mapArrays } from '../payload.js';
import { StaleError } from '../protocol.js';
import { deferred, Gate, type Deferred } from '../sync.js';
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
/** After this much unbroken inline work, heartbeats, timers and signals get a turn. */
const LONGEST_TURN_MS = 20;

export function runHere(workshop: Workshop, task: Task): unknown {
  const taken: SharedArrayBuffer[] = [];
  const allocate = allocatorOver((...sizes) => taken[taken.push(buffers.obtain(...sizes)) - 1]);
  try {
    return buffers.retain(runTask(workshop, task, allocate));
  } finally {
    for (const buffer of taken) buffers.releaseBuffer(buffer);
  }
}

class Thread {
  alive = true;
  private readonly worker: Worker;
  private pending?: Deferred<Delivery>;

  constructor(entry: URL, setup: ThreadSetup) {
    // Node's options, such as a loader, matter to a thread only for users' modules. Those that describe the user's
    // own program, such as --eval, would break its start.
    const describesProgram = process.execArgv.some((flag) => /^(--input-type|--eval|-e$)/.test(flag));
    const execArgv = setup.modules.length === 0 || describesProgram ? [] : undefined;
    this.worker = new Worker(entry, { workerData: setup, execArgv });
    this.worker.on('message', (delivery: Delivery) => this.pending?.resolve(delivery));
    this.worker.on('error', (error) => this.die(error));
    this.worker.on('exit', (code) => this.die(new Error(`its thread exited with status ${code}`)));
  }

  async run(order: Order): Promise<Delivery> {
    this.pending = deferred();
    this.worker.ref();
    this.worker.postMessage(order);
    try {
      return await this.pending.promise;
    } finally {
      this.worker.unref();
    }
  }

  async stop(): Promise<void> {
    await this.worker.terminate();
  }

  private die(error: unknown): void {
    this.alive = false;
    this.pending?.reject(error);
  }
}

/** Threads start when work first needs them, and one that dies is replaced. */
export class ThreadPool implements Pool {
  private readonly gate: Gate;
  private readonly all = new Set<Thread>();
  private readonly idle: Thread[] = [];
  /** What the last task of each sort allocated. The next one is sent spare buffers of those sizes. */
  private readonly usualSizes = new Map<string, number[]>();
  /** The turn of the event loop in which inline work is being done. */
  private turn?: { startedMs: number; over: Promise<void> };
  private closed = false;

  constructor(
    readonly threads: number,
    private readonly workshop: Workshop,
    private readonly entry: URL,
    private readonly modules: string[],
  ) {
    this.gate = new Gate(threads);
  }

  async run(task: Task, effort: number): Promise<unknown> {
    if (effort < INLINE_EFFORT) return this.runInline(task);
    return this.gate.through(async () => {
      if (this.closed) throw new StaleError('the host has stopped');
      const thread = this.takeThread();
      try {
        return await this.runOn(thread, task);
      } finally {
        this.idle.push(thread);
      }
    }, effort);
  }

  async close(): Promise<void> {
    this.closed = true;
    await Promise.all([...this.all].map((thread) => thread.stop()));
  }

  private async runInline(task: Task): Promise<unknown> {
    while (this.turn && performance.now() - this.turn.startedMs > LONGEST_TURN_MS) await this.turn.over;
    this.turn ??= { startedMs: performance.now(), over: setImmediate().then(() => (this.turn = undefined)) };
    return runHere(this.workshop, task);
  }

  private takeThread(): Thread {
    for (let thread = this.idle.pop(); thread; thread = this.idle.pop()) {
      if (thread.alive) return thread;
      this.all.delete(thread);
    }
    const thread = new Thread(this.entry, { kernels: this.workshop.kernels, modules: this.modules });
    this.all.add(thread);
    return thread;
  }

  private async runOn(thread: Thread, task: Task): Promise<unknown> {
    const sort = `${task.address.group} ${task.message.type}`;
    const spares = (this.usualSizes.get(sort) ?? []).flatMap((bytes) => buffers.takeSpare(bytes) ?? []);
    const borrowed = arraysOf(task.inputs).map(({ buffer }) => buffer);
    const lent = [...borrowed.filter((buffer) => buffer instanceof SharedArrayBuffer), ...spares];
    const taken = [...spares];
    try {
      const delivery = await thread.run({ task, lent, spares });
      taken.push(...delivery.fresh.map((buffer) => buffers.adopt(buffer)));
      this.usualSizes.set(sort, delivery.sizes);
      if (delivery.failure) {
        const { name, message } = delivery.failure;
        throw new (name === 'InputError' ? InputError : name === 'JobError' ? JobError : Error)(message);
      }
      // A buffer that has been to a thread and back is a new object, which the count of owners would not know.
      const result = mapArrays(delivery.result, (array) => {
        const at = delivery.lent.indexOf(array.buffer);
        return at < 0 ? array : viewOf(typeOf(array), lent[at], array.byteOffset, array.length);
      });
      return buffers.retain(result);
    } finally {
      for (const buffer of taken) buffers.releaseBuffer(buffer);
    }
  }
}
