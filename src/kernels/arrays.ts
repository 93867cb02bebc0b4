import type { Allocate } from './typed-arrays.js';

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

export function joined(pieces: ArrayLike<number>[], allocate: Allocate): Float64Array {
  const all = allocate(
    Float64Array,
    pieces.reduce((sum, piece) => sum + piece.length, 0),
  );
  let at = 0;
  for (const piece of pieces) {
    all.set(piece, at);
    at += piece.length;
  }
  return all;
}
