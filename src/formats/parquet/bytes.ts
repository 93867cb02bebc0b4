/** Reading bytes that may be damaged, and the memory that they are decoded in. */
import type { ArrayType } from '../../kernels/typed-arrays.js';
import { withRoom } from '../texts.js';

export const LARGEST_GROUP_BYTES = 1 << 30;
const LARGEST_KEPT_BYTES = 64 << 20;

export function check(holds: unknown, otherwise: string): asserts holds {
  if (!holds) throw new Error(otherwise);
}

export const dataViewOf = (array: ArrayBufferView) =>
  new DataView(array.buffer, array.byteOffset, array.byteLength);

/** A position in some bytes, which throws rather than pass `end`. There are fewer than 2^31. */
export class Cursor {
  constructor(
    readonly bytes: Uint8Array,
    public at = 0,
    readonly end = bytes.length,
    readonly view = dataViewOf(bytes),
  ) {}

  /** Passes so many bytes, and gives the position of the first. */
  skip(length: number): number {
    check(length >= 0 && length <= this.end - this.at, 'it ends too soon');
    const { at } = this;
    this.at = (at + length) | 0;
    return at;
  }

  take(length: number): Uint8Array {
    return this.bytes.subarray(this.skip(length), this.at);
  }

  section(length: number): Cursor {
    return new Cursor(this.bytes, this.skip(length), this.at, this.view);
  }

  byte(): number {
    return this.bytes[this.skip(1)];
  }

  /** Unsigned and little-endian. */
  uint(length: number): number {
    const start = this.skip(length);
    let value = 0;
    for (let at = this.at - 1; at >= start; at--) value = value * 256 + this.bytes[at];
    return value;
  }

  /** ULEB128, which is exact below 2^53. */
  varint(): number {
    for (let value = 0, scale = 1; ; scale *= 128) {
      check(scale < 2 ** 64, 'a number is too long');
      const byte = this.byte();
      value += (byte & 127) * scale;
      if (byte < 128) return value;
    }
  }
}

/** An array that a thread uses again and again, since fresh memory costs a page fault for each 4 KiB. */
export class Scratch<T extends Uint8Array | Uint32Array | Float64Array> {
  private static readonly all: Scratch<Uint8Array | Uint32Array | Float64Array>[] = [];
  array: T;

  constructor(private readonly type: ArrayType<T>) {
    this.array = new type(0);
    Scratch.all.push(this);
  }

  static dropLarge(): void {
    for (const each of Scratch.all)
      if (each.array.byteLength > LARGEST_KEPT_BYTES) each.array = new each.type(0);
  }

  /** The array, at least this long, with what it held. */
  room(length: number): T {
    return (this.array = withRoom(this.array, length));
  }
}
