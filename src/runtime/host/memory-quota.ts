/**
 * The memory that users' functions may take on a worker. A cap on a thread's heap is not enough: typed arrays lie outside
 * it, and V8 ends the whole process if one large array crosses it. So the process's own size is watched too.
 */
import { hostname } from 'node:os';
import type { ResourceLimits } from 'node:worker_threads';
import { formatBytes } from '../../bytes.js';
import { JobError } from '../../errors.js';
import { sum } from '../../kernels/arrays.js';
import { every, type Cancel, type Clock } from '../clock.js';

const LOOK_EVERY_MS = 25;
/** The cap on the heap, in quotas. The watch should act first. */
const HEAP_CAP = 4;
/** Threads were at fault if stopping them frees this much of their quotas. */
const GUILTY_SHARE = 0.75;

/** A thread that has run a user's code. */
export interface UserThread {
  /** What it has allocated for its task's results, which are not the user's. */
  resultBytes: number;
  /** The job whose code it runs now. */
  job?: object;
  /** Resolves when it has ended, or has shown that it will not. */
  stop(): Promise<unknown>;
  /** After `stop`: fails its task, or has it done again. */
  sentence(heldMuch: boolean): void;
}

export class MemoryQuota {
  /** The least that the process has lately taken beside its values. */
  private baselineBytes = Infinity;
  private isActing = false;
  private stopWatching?: Cancel;

  constructor(
    private readonly bytesAThread: number,
    private readonly clock: Clock,
    /** The size of the host's values in memory. */
    private readonly valueBytes: () => number,
  ) {}

  get heapLimits(): ResourceLimits {
    return { maxOldGenerationSizeMb: Math.ceil((HEAP_CAP * this.bytesAThread) / 2 ** 20) };
  }

  verdict(): Error {
    return new JobError(
      `one of the job's functions took more than ${formatBytes(this.bytesAThread)} of memory on ${hostname()}; ` +
        "if it needs that much, raise the workers' --function-memory",
    );
  }

  watch(spenders: () => UserThread[]): void {
    this.stopWatching = every(this.clock, LOOK_EVERY_MS, () => {
      if (this.isActing) return;
      const all = spenders();
      const bytes = process.memoryUsage.rss() - this.valueBytes() - sum(all.map((each) => each.resultBytes));
      this.baselineBytes = all.length === 0 ? bytes : Math.min(this.baselineBytes, bytes);
      if (bytes - this.baselineBytes <= all.length * this.bytesAThread) return;
      if (all.some(({ job }) => job)) void this.act(spenders);
    });
  }

  close(): void {
    this.stopWatching?.();
  }

  /** No thread can be asked what it holds while it runs. So they are stopped job by job, until that frees much. */
  private async act(spenders: () => UserThread[]): Promise<void> {
    this.isActing = true;
    const cleared: UserThread[] = [];
    for (const job of new Set(spenders().map((each) => each.job))) {
      const threads = spenders().filter((each) => each.job === job);
      if (threads.length === 0) continue;
      const before = process.memoryUsage.rss() - sum(threads.map(({ resultBytes }) => resultBytes));
      await Promise.all(threads.map((each) => each.stop()));
      if (before - process.memoryUsage.rss() < GUILTY_SHARE * this.bytesAThread * threads.length) {
        cleared.push(...threads);
        continue;
      }
      for (const each of threads) each.sentence(true);
      break;
    }
    for (const each of cleared) each.sentence(false);
    [this.baselineBytes, this.isActing] = [Infinity, false];
  }
}
