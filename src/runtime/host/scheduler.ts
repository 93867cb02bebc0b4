import { INLINE_EFFORT } from '../actor.js';
import type { Clock } from '../clock.js';
import type { Presence } from '../protocol.js';
import { Gate } from '../sync.js';
import type { Memory } from './memory.js';
import { TASKS_A_THREAD } from './pool.js';

/** Stands in for the effort of work that cannot be estimated. */
const UNKNOWN_EFFORT = 1e7;

/**
 * Admits work that has all its inputs, enough to keep the threads fed, so that few inputs are in memory
 * at once. Light work goes first, because other hosts are often waiting for it.
 */
export class Scheduler {
  private readonly gate: Gate;
  /** Where memory is short, only one piece more than there are threads. */
  private readonly narrowGate: Gate;
  private readonly copies = new Gate(2);
  private running = 0;
  private busySinceMs = 0;
  private readonly totals = { finished: 0, started: 0, busyMs: 0 };

  constructor(
    threads: number,
    private readonly memory: Memory,
    private readonly clock: Clock,
  ) {
    this.gate = new Gate((TASKS_A_THREAD + 1) * threads);
    this.narrowGate = new Gate(threads + 1);
  }

  get load(): Presence['load'] {
    const ongoingMs = this.running > 0 ? this.clock.nowMs() - this.busySinceMs : 0;
    return { ...this.totals, busyMs: this.totals.busyMs + ongoingMs };
  }

  /**
   * Whether light work may skip the queue. A step's work arrives all at once, before any of it has read a spilled
   * input or made its result, so what is held now does not tell. Light work makes about a byte for each unit of effort.
   */
  private get hasRoomForAll(): boolean {
    const { heldBytes, spilledBytes, budgetBytes } = this.memory;
    return spilledBytes === 0 && heldBytes + this.totals.started - this.totals.finished <= budgetBytes;
  }

  private get isShort(): boolean {
    const { heldBytes, spilledBytes, budgetBytes } = this.memory;
    return spilledBytes > 0 || heldBytes > budgetBytes / 2;
  }

  /** Admits the copying of a part from another host or to or from the store, a few at a time. */
  copy<T>(work: () => Promise<T>): Promise<T> {
    return this.copies.through(() => this.memory.makeRoom().then(work));
  }

  async admit<T>(effort: number, work: () => Promise<T>): Promise<T> {
    if (this.running++ === 0) this.busySinceMs = this.clock.nowMs();
    const counted = Number.isFinite(effort) ? effort : UNKNOWN_EFFORT;
    const measured = () => {
      this.totals.started += counted;
      return work().finally(() => (this.totals.finished += counted));
    };
    try {
      if (effort < INLINE_EFFORT && this.hasRoomForAll) return await measured();
      const withRoom = () => this.memory.makeRoom().then(measured);
      return await this.gate.through(
        () => (this.isShort ? this.narrowGate.through(withRoom, effort) : withRoom()),
        effort,
      );
    } finally {
      if (--this.running === 0) this.totals.busyMs += this.clock.nowMs() - this.busySinceMs;
    }
  }
}
