import { sleep, type Clock } from '../../src/runtime/clock.js';
import { runHere } from '../../src/runtime/host/inline.js';
import type { Pool } from '../../src/runtime/host/pool.js';
import type { Task, ThreadContext } from '../../src/runtime/host/task.js';
import { Gate } from '../../src/runtime/sync.js';
import type { Random } from './random.js';

const LEAST_TASK_MS = 0.2;
const EFFORT_PER_MS = 50_000;
const LONGEST_TASK_MS = 20;

/** Runs each task on this thread at the end of a simulated delay, so inputs that are let go too early are noticed. */
export class SimulatedPool implements Pool {
  readonly threads = 2;
  /** How many times longer than usual its tasks take. */
  slowness = 1;
  latest?: Task;
  /** Sees each task before it runs, and crashes its actor by throwing. */
  beforeTask?: (task: Task) => void;
  private readonly gate = new Gate(this.threads);

  constructor(
    private readonly threadContext: ThreadContext,
    private readonly clock: Clock,
    private readonly random: Random,
  ) {}

  run(task: Task, effort: number): Promise<unknown> {
    return this.gate.through(async () => {
      const usualMs = Math.min(LEAST_TASK_MS + effort / EFFORT_PER_MS, LONGEST_TASK_MS);
      await sleep(this.clock, usualMs * this.slowness * this.random.between(0.5, 1.5));
      this.latest = task;
      this.beforeTask?.(task);
      return runHere(this.threadContext, task);
    });
  }

  close(): Promise<void> {
    return Promise.resolve();
  }
}
