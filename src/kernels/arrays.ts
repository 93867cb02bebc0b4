import { onColumns, pages } from './index.js';
import { typeNameOf, type Allocate, type ArrayType, type TypedArray } from './typed-arrays.js';

const NATIVE_COPY_FROM_BYTES = 4096;

const kindOf = (array: TypedArray) => typeNameOf(array).replace(/8|16|32|64/, '');

/** `target.set(source, at)`, which on shared memory goes a word at a time, or slower still if it converts. */
export function copyInto<T extends TypedArray>(target: T, source: TypedArray, at = 0): T {
  const native = source.byteLength >= NATIVE_COPY_FROM_BYTES ? pages() : undefined;
  const isByteOfDouble =
    native && [target, source].map(typeNameOf).sort().join() === 'Float64Array,Uint8Array';
  if (native && (isByteOfDouble || kindOf(source) === kindOf(target)))
    native.copy(target.subarray(at), source);
  else target.set(source, at);
  return target;
}

/** `array.fill(0)`, which is as slow there. */
export function cleared<T extends TypedArray>(array: T): T {
  const native = array.byteLength >= NATIVE_COPY_FROM_BYTES ? pages() : undefined;
  if (native) native.clear(array);
  else array.fill(0);
  return array;
}

/** The first position in [from, to) of an ascending array whose element is not below `wanted`. */
export function firstAtLeast(
  sorted: ArrayLike<number>,
  wanted: number,
  from = 0,
  to = sorted.length,
): number {
  while (from < to) {
    const middle = (from + to) >>> 1;
    if (sorted[middle] < wanted) from = middle + 1;
    else to = middle;
  }
  return from;
}

/** One after another. A single piece is returned as it is. */
export function concatenated<T extends TypedArray>(
  type: ArrayType<T>,
  pieces: TypedArray[],
  allocate: Allocate,
): T {
  if (pieces.length === 1 && pieces[0] instanceof type) return pieces[0];
  const all = allocate(type, sum(pieces.map(({ length }) => length)));
  let at = 0;
  for (const piece of pieces) {
    copyInto(all, piece, at);
    at += piece.length;
  }
  return all;
}

/** Always a copy, in f64. */
export const joined = (pieces: TypedArray[], allocate: Allocate) =>
  concatenated(Float64Array, [...pieces, new Float64Array(0)], allocate);

export const sum = (values: number[]) => values.reduce((total, value) => total + value, 0);

/** A copy in the narrowest type that holds the numbers exactly. */
export function narrowed(
  numbers: Float64Array,
  allocate: Allocate,
): Uint8Array | Float32Array | Float64Array {
  const bytes = new Uint32Array(1);
  onColumns().narrowest(numbers, bytes);
  const type = bytes[0] === 1 ? Uint8Array : bytes[0] === 4 ? Float32Array : Float64Array;
  return copyInto(allocate<Uint8Array | Float32Array | Float64Array>(type, numbers.length), numbers);
}

/** Where each of some runs starts, and then their total. */
export function startsOf(lengths: ArrayLike<number>): Float64Array {
  const starts = new Float64Array(lengths.length + 1);
  for (let k = 0; k < lengths.length; k++) starts[k + 1] = starts[k] + lengths[k];
  return starts;
}

/** The different numbers, ascending, by a radix sort. */
export function sortedDistinct(numbers: ArrayLike<number>): Uint32Array {
  let [from, to] = [new Uint32Array(numbers), new Uint32Array(numbers.length)];
  for (let shift = 0; shift < 32; shift += 11, [from, to] = [to, from]) {
    const next = new Uint32Array(2049);
    for (let k = 0; k < from.length; k++) next[((from[k] >>> shift) & 2047) + 1]++;
    for (let key = 1; key < 2048; key++) next[key] += next[key - 1];
    for (let k = 0; k < from.length; k++) to[next[(from[k] >>> shift) & 2047]++] = from[k];
  }
  let kept = 0;
  for (let k = 0; k < from.length; k++) if (kept === 0 || from[k] !== from[kept - 1]) from[kept++] = from[k];
  return from.slice(0, kept);
}
