/** Parquet's packings of whole numbers: bits, runs and deltas. Their cursors are on pages, which are padded. */
import { readers } from '../../kernels/index.js';
import { check, dataViewOf, type Cursor, type Scratch } from './bytes.js';

/** Room for so many values is taken before the page has shown that it holds them. */
const MOST_AT_ONCE = 1 << 21;
const isWhole = new Uint32Array(1);
/** The widest value that one 32-bit word holds, at whichever bit of a byte it starts. */
const ONE_WORD_BITS = 25;

/** Up to 32 bits, from bit `bit` of the bytes from `start`. */
function bitsAt(view: DataView, start: number, bit: number, width: number): number {
  const at = start + Math.floor(bit / 8);
  const shift = bit & 7;
  const word = (view.getInt32(at, true) >>> shift) | ((view.getUint8(at + 4) << 24) << (8 - shift));
  return width < 32 ? word & ~(-1 << width) : word;
}

function unpackNarrow(
  view: DataView,
  at: number,
  width: number,
  into: Uint32Array,
  from: number,
  to: number,
) {
  const mask = ~(-1 << width);
  for (let k = from, bit = 0; k < to; k++) {
    into[k] = (view.getInt32(at, true) >> bit) & mask;
    bit += width;
    at += bit >> 3;
    bit &= 7;
  }
}

/** Reads values `from` to `to`, of `width` bits each. */
export function unpack(cursor: Cursor, width: number, into: Scratch<Uint32Array>, from: number, to: number) {
  const start = cursor.skip(Math.ceil(((to - from) * width) / 8));
  const values = into.room(to);
  if (width <= ONE_WORD_BITS) unpackNarrow(cursor.view, start, width, values, from, to);
  else for (let k = from; k < to; k++) values[k] = bitsAt(cursor.view, start, (k - from) * width, width);
  return values;
}

/** The hybrid of run lengths and bit packing, which the format calls RLE. */
export function readHybrid(cursor: Cursor, width: number, count: number, into: Scratch<Uint32Array>) {
  check(width <= 32, 'its indices are too wide');
  const native = count <= MOST_AT_ONCE ? readers()?.readHybrid : undefined;
  native?.(cursor.bytes.subarray(cursor.at, cursor.end), width, into.room(count).subarray(0, count), isWhole);
  if (native && isWhole[0]) return into.array;
  for (let from = 0; from < count;) {
    const head = cursor.varint();
    const to = Math.min(count, from + (head >>> 1) * (head & 1 ? 8 : 1));
    if (head & 1) unpack(cursor, width, into, from, to);
    else {
      const value = cursor.uint((width + 7) >> 3);
      const values = to <= into.array.length ? into.array : into.room(to);
      for (let k = from; k < to; k++) values[k] = value;
    }
    from = to;
  }
  return into.array;
}

/** A zigzag number of 64 bits, as its low half, unsigned, and its high half. */
function readZigzag(cursor: Cursor): [number, number] {
  const start = cursor.at;
  cursor.varint();
  let folded = 0n;
  for (let at = cursor.at - 1; at >= start; at--) folded = (folded << 7n) | BigInt(cursor.bytes[at] & 127);
  const value = (folded >> 1n) ^ -(folded & 1n);
  return [Number(BigInt.asUintN(32, value)), Number(BigInt.asIntN(32, value >> 32n))];
}

/**
 * DELTA_BINARY_PACKED, to PLAIN numbers of `size` bytes. Sums wrap at 64 bits and are then cut to size, since some
 * writers give an unsigned 32-bit column deltas of 33 bits.
 */
export function readDeltas(cursor: Cursor, count: number, size: number, into: Scratch<Uint8Array>): DataView {
  const [blockLength, miniblocks] = [cursor.varint(), cursor.varint()];
  const length = blockLength / miniblocks;
  check(length > 0 && length % 8 === 0 && cursor.varint() >= count, 'its deltas have a wrong header');
  let [low, high] = readZigzag(cursor);
  let output = dataViewOf(into.room(8));
  output.setInt32(0, low, true);
  output.setInt32(4, high, true);
  for (let k = 1; k < count;) {
    const [leastLow, leastHigh] = readZigzag(cursor);
    const widths = cursor.skip(miniblocks);
    for (let miniblock = 0; miniblock < miniblocks && k < count; miniblock++) {
      const width = cursor.bytes[widths + miniblock];
      const end = Math.min(count, k + length);
      check(width <= 64, 'its deltas are too wide');
      const start = cursor.skip(Math.ceil(((end - k) * width) / 8));
      // The last miniblock is padded to its full length, unless the page ends with it.
      cursor.at = Math.min(cursor.end, start + (length * width) / 8);
      if (output.byteLength < end * size) output = dataViewOf(into.room(end * size));
      for (let bit = 0; k < end; k++, bit += width) {
        const sum = low + leastLow + (bitsAt(cursor.view, start, bit, width) >>> 0);
        low = sum >>> 0;
        output.setInt32(k * size, low, true);
        if (size === 4) continue;
        const upper = width > 32 ? bitsAt(cursor.view, start + 4, bit, width - 32) : 0;
        high = (high + leastHigh + upper + Math.floor(sum / 2 ** 32)) | 0;
        output.setInt32(k * size + 4, high, true);
      }
    }
  }
  return output;
}
