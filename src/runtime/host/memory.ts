import { bytesOf, typeOf } from '../../kernels/typed-arrays.js';
import { buffers } from '../buffers.js';
import { HinderedError } from '../faults.js';
import { arraysOf, mapArrays, mapLeaves, sizeOf } from '../payload.js';
import { ignore } from '../sync.js';
import type { FileRange, Spill } from './spill.js';

/** Smaller parts are not worth a trip to the disk. */
const SPILL_FROM_BYTES = 16 << 10;

/** Keeps the parts on a host within its budget by spilling those that were used longest ago. */
export class Memory {
  heldBytes = 0;
  spilledBytes = 0;
  /** Parts that could be spilled, least recently used first. */
  readonly candidates = new Set<Part>();

  constructor(
    readonly budgetBytes: number,
    readonly spill: Spill,
    /** Hears when the disk has failed. */
    readonly onHindered: (error: HinderedError) => void = ignore,
  ) {}

  get isOverBudget(): boolean {
    return this.heldBytes > this.budgetBytes;
  }

  async makeRoom(): Promise<void> {
    while (this.isOverBudget) {
      const [oldest] = this.candidates as Set<Part | undefined>;
      if (!oldest) return;
      await oldest.evict();
    }
  }
}

/** Stands in a spilled payload for each of its arrays. */
class Hollow {
  constructor(readonly fill: () => unknown) {}
}

/** A payload that is being made, is in memory or is on disk. It lasts while anyone holds it. */
export class Part {
  readonly ready: Promise<void>;
  isReady = false;
  sizeBytes = 0;
  private holders = 1;
  private users = 0;
  private payload: unknown;
  private inMemory = false;
  private extent?: FileRange;
  private moving?: Promise<void>;

  /** Takes over the payload's buffers. Whoever makes a part is its first holder. */
  constructor(
    private readonly memory: Memory,
    making: Promise<unknown>,
  ) {
    this.ready = making.then((payload) => {
      this.isReady = true;
      this.sizeBytes = sizeOf(payload);
      this.arrive(payload);
      this.settle();
    });
    this.ready.catch(ignore);
  }

  hold(): this {
    this.holders++;
    return this;
  }

  release(): void {
    this.holders--;
    this.settle();
  }

  /** The payload, which stays in memory until `unpin`. Call that even if this fails. */
  pin(): unknown {
    this.users++;
    this.memory.candidates.delete(this);
    return this.inMemory && !this.moving ? this.payload : this.bringBack();
  }

  unpin(): void {
    this.users--;
    this.settle();
  }

  /** Gives up this hold, and returns the payload with its buffers now owned by the caller too. */
  async take(): Promise<unknown> {
    try {
      return buffers.retain(await this.pin());
    } finally {
      this.unpin();
      this.release();
    }
  }

  evict(): Promise<void> {
    this.memory.candidates.delete(this);
    return this.move(async () => {
      if (!this.extent) {
        this.extent = await this.memory.spill.write(arraysOf(this.payload).map(bytesOf));
        this.memory.spilledBytes += this.sizeBytes;
      }
      if (this.users === 0) this.depart();
    });
  }

  private async bringBack(): Promise<unknown> {
    await this.ready;
    while (this.moving) await this.moving.catch(ignore);
    const { extent } = this;
    if (!this.inMemory && extent) {
      await this.move(() => this.readBack(extent));
    }
    return this.payload;
  }

  /** Room is made first, so the budget holds and the buffers of what was spilled are reused. */
  private async readBack(extent: FileRange): Promise<void> {
    const { memory } = this;
    let payload: unknown;
    memory.heldBytes += this.sizeBytes;
    try {
      await memory.makeRoom();
      payload = mapLeaves(this.payload, (leaf) => (leaf instanceof Hollow ? leaf.fill() : leaf));
      await memory.spill.read(extent, arraysOf(payload).map(bytesOf));
    } finally {
      memory.heldBytes -= this.sizeBytes;
    }
    this.arrive(payload);
  }

  private move(action: () => Promise<void>): Promise<void> {
    const report = (error: unknown) => {
      if (error instanceof HinderedError) this.memory.onHindered(error);
      throw error;
    };
    return (this.moving = action()
      .catch(report)
      .finally(() => {
        this.moving = undefined;
        this.settle();
      }));
  }

  private arrive(payload: unknown): void {
    this.payload = payload;
    this.inMemory = true;
    this.memory.heldBytes += this.sizeBytes;
  }

  private depart(): void {
    buffers.release(this.payload);
    this.payload = mapArrays(this.payload, (array) => {
      const [type, length] = [typeOf(array), array.length];
      return new Hollow(() => buffers.allocate(type, length));
    });
    this.inMemory = false;
    this.memory.heldBytes -= this.sizeBytes;
  }

  private settle(): void {
    if (!this.isReady || this.users > 0 || this.moving) return;
    if (this.holders > 0) {
      if (this.inMemory && this.sizeBytes >= SPILL_FROM_BYTES) this.memory.candidates.add(this);
      return;
    }
    this.memory.candidates.delete(this);
    if (this.inMemory) this.depart();
    if (this.extent) {
      this.memory.spill.free(this.extent);
      this.memory.spilledBytes -= this.sizeBytes;
      this.extent = undefined;
    }
  }
}
