import { viewOf, type Allocate } from '../kernels/typed-arrays.js';
import { pages } from '../kernels/index.js';
import { arraysOf } from './payload.js';

/** Smaller arrays are ordinary ones: the garbage collector frees them, and threads get copies. */
const SHARED_FROM_BYTES = 16 << 10;
const POPULATE_FROM_BYTES = 64 << 10;

/** Sizes are rounded up by at most an eighth, so that nearly equal requests reuse one another's buffers. */
export function sizeClass(bytes: number): number {
  const step = 2 ** Math.max(Math.floor(Math.log2(bytes)) - 3, 3);
  return Math.ceil(bytes / step) * step;
}

export function newSharedBuffer(bytes: number, usedBytes: number): SharedArrayBuffer {
  const buffer = new SharedArrayBuffer(bytes);
  if (bytes >= POPULATE_FROM_BYTES) pages()?.populate(new Uint8Array(buffer, 0, usedBytes));
  return buffer;
}

export const allocatorOver =
  (obtain: (bytes: number, usedBytes: number) => SharedArrayBuffer): Allocate =>
  (type, length) => {
    const bytes = length * type.BYTES_PER_ELEMENT;
    return bytes < SHARED_FROM_BYTES
      ? new type(length)
      : viewOf(type, obtain(sizeClass(bytes), bytes), 0, length);
  };

/**
 * Shared buffers, counted by owner and reused. V8 does not count shared memory when it decides to collect, and
 * fresh pages are slow to fault in, so whoever is handed a payload releases it.
 */
class Buffers {
  /** How much unused memory is kept for reuse. */
  spareLimitBytes = 512 << 20;
  private readonly owners = new WeakMap<ArrayBufferLike, number>();
  /** Oldest first. */
  private readonly spare: SharedArrayBuffer[] = [];
  private spareBytes = 0;
  private usedBytes = 0;

  readonly obtain = (bytes: number, usedBytes: number) =>
    this.takeSpare(bytes) ?? this.adopt(newSharedBuffer(bytes, usedBytes));
  readonly allocate = allocatorOver(this.obtain);

  takeSpare(bytes: number): SharedArrayBuffer | undefined {
    const at = this.spare.findLastIndex((buffer) => buffer.byteLength === bytes);
    if (at < 0) return undefined;
    this.spareBytes -= bytes;
    return this.adopt(this.spare.splice(at, 1)[0]);
  }

  /** Starts counting a buffer, with the caller as its one owner. */
  adopt(buffer: SharedArrayBuffer): SharedArrayBuffer {
    this.owners.set(buffer, 1);
    this.usedBytes += buffer.byteLength;
    return buffer;
  }

  retain<T>(payload: T): T {
    for (const { buffer } of arraysOf(payload)) {
      const count = this.owners.get(buffer);
      if (count) this.owners.set(buffer, count + 1);
    }
    return payload;
  }

  release(payload: unknown): void {
    for (const { buffer } of arraysOf(payload)) this.releaseBuffer(buffer);
  }

  releaseBuffer(buffer: ArrayBufferLike): void {
    const count = this.owners.get(buffer);
    if (count === undefined) return;
    if (count === 0) throw new Error('a buffer was released twice');
    this.owners.set(buffer, count - 1);
    if (count > 1) return;
    this.usedBytes -= buffer.byteLength;
    this.spareBytes += buffer.byteLength;
    this.spare.push(buffer as SharedArrayBuffer);
    this.trim(Math.min(this.spareLimitBytes, Math.max(48 << 20, this.usedBytes / 6)));
  }

  trim(toBytes: number): void {
    while (this.spareBytes > toBytes || this.spare.length > 1024) {
      const [oldest] = this.spare.splice(0, 1);
      this.spareBytes -= oldest.byteLength;
      pages()?.discard(new Uint8Array(oldest));
    }
  }
}

export const buffers = new Buffers();
