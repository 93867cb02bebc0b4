import type { Clock } from '../clock.js';

const FIRST_BYTES = 128 << 10;
const LEAST_BYTES = 8 << 10;
/** How long a chunk may wait behind others. Heartbeats wait in the same queue. */
const QUEUE_MS = { short: 150, long: 400 };

/** The size of the chunks to ask of one node: as large as its link carries without a long queue. */
export class ChunkSizer {
  bytes = FIRST_BYTES;
  touchedMs: number;
  private quickestMs = Infinity;

  constructor(
    private readonly clock: Clock,
    private readonly mostBytes: number,
  ) {
    this.touchedMs = clock.nowMs();
  }

  /** A chunk has arrived. */
  note(bytes: number, askedMs: number): void {
    const tookMs = (this.touchedMs = this.clock.nowMs()) - askedMs;
    this.quickestMs = Math.min(this.quickestMs, tookMs);
    const queuedMs = tookMs - this.quickestMs;
    if (queuedMs < QUEUE_MS.short) this.bytes = Math.min(this.mostBytes, Math.max(this.bytes, 2 * bytes));
    else if (queuedMs > QUEUE_MS.long && bytes >= this.bytes)
      this.bytes = Math.max(LEAST_BYTES, this.bytes >> 1);
  }
}
