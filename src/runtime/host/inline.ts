/** Tasks that run on the thread that owns the sockets. */
import { setImmediate } from 'node:timers/promises';
import type { PageRange } from '../arena.js';
import { allocatorOver, buffers } from '../buffers.js';
import { runTask, type Task, type ThreadContext } from './task.js';

/** After this much unbroken inline work, heartbeats, timers and signals get a turn. */
const LONGEST_TURN_MS = 20;

export function runHere(threadContext: ThreadContext, task: Task): unknown {
  const taken: PageRange[] = [];
  const allocate = allocatorOver((...wanted) => taken[taken.push(buffers.obtain(...wanted)) - 1]);
  try {
    return buffers.retain(runTask(threadContext, task, allocate));
  } finally {
    buffers.release(taken);
  }
}

export class InlineRunner {
  /** The turn of the event loop in which inline work is being done. */
  private turn?: { startedMs: number; over: Promise<void> };

  constructor(private readonly threadContext: ThreadContext) {}

  async run(task: Task): Promise<unknown> {
    while (this.turn && performance.now() - this.turn.startedMs > LONGEST_TURN_MS) await this.turn.over;
    this.turn ??= { startedMs: performance.now(), over: setImmediate().then(() => (this.turn = undefined)) };
    return runHere(this.threadContext, task);
  }
}
