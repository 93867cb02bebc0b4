import { pages } from './index.js';
import { typeNameOf, type Allocate, type TypedArray } from './typed-arrays.js';

const NATIVE_COPY_FROM_BYTES = 4096;

const kindOf = (array: TypedArray) => typeNameOf(array).replace(/8|16|32|64/, '');

/** `target.set(source, at)`, which on shared memory goes a word at a time, or slower still if it converts. */
export function copyInto<T extends TypedArray>(target: T, source: TypedArray, at = 0): T {
  const native = source.byteLength >= NATIVE_COPY_FROM_BYTES ? pages() : undefined;
  const isByteOfDouble = target instanceof Uint8Array && source instanceof Float64Array;
  if (native && (isByteOfDouble || kindOf(source) === kindOf(target)))
    native.copy(target.subarray(at), source);
  else target.set(source, at);
  return target;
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

export function joined(pieces: TypedArray[], allocate: Allocate): Float64Array {
  const all = allocate(
    Float64Array,
    pieces.reduce((sum, piece) => sum + piece.length, 0),
  );
  let at = 0;
  for (const piece of pieces) {
    copyInto(all, piece, at);
    at += piece.length;
  }
  return all;
}

export const sum = (values: number[]) => values.reduce((total, value) => total + value, 0);

/** A copy in the narrowest type that holds the numbers exactly. */
export function narrowed(
  numbers: Float64Array,
  allocate: Allocate,
): Uint8Array | Float32Array | Float64Array {
  let fitting = 0;
  while (fitting < numbers.length && (numbers[fitting] & 255) === numbers[fitting]) fitting++;
  if (fitting === numbers.length) return copyInto(allocate(Uint8Array, fitting), numbers);
  while (fitting < numbers.length && Math.fround(numbers[fitting]) === numbers[fitting]) fitting++;
  const type = fitting === numbers.length ? Float32Array : Float64Array;
  return copyInto(allocate<Float32Array | Float64Array>(type, numbers.length), numbers);
}
