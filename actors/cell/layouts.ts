/** Other forms of a tile. */
import * as v from 'valibot';
import type { Reals } from '../../src/kernels/kernels.js';
import type { Allocate } from '../../src/kernels/typed-arrays.js';
import { handler, partOf, ValueName, type MessageOf } from '../../src/runtime/actor.js';
import type { Tile } from './tile.js';

/** From this share of entries, the dense kernels are faster on a stack, and the tile is no more than twice as large. */
const DENSE_FROM = 0.4;

export const piecesOf = ({ values }: Tile): Reals[] =>
  values === null ? [] : Array.isArray(values) ? values : [values];

/** The tile with all its columns stored in every row, if it is dense enough. */
export function denseIfWorthIt(tile: Tile, allocate: Allocate): Tile {
  const { starts, columns, columnMap } = tile;
  const [rows, width] = [starts.length - 1, columnMap.length - 1];
  if (!columns || rows * width === 0 || columns.length < DENSE_FROM * rows * width || rows * width >= 2 ** 32)
    return tile;
  const pieces = piecesOf(tile);
  const wide = pieces.some((piece) => piece instanceof Float64Array);
  const values = allocate<Reals>(wide ? Float64Array : Float32Array, rows * width).fill(0);
  let [row, k] = [0, 0];
  for (const piece of pieces.length > 0 ? pieces : [null]) {
    const [first, end] = [k, k + (piece ?? columns).length];
    for (; k < end; k++) {
      while (starts[row + 1] <= k) row++;
      values[row * width + columns[k] - 1] = piece ? piece[k - first] : 1;
    }
  }
  const even = allocate(Uint32Array, rows + 1);
  for (let each = 0; each <= rows; each++) even[each] = each * width;
  return { starts: even, columns: null, values, columnMap };
}

/** The tile with each entry squared. */
export const square = handler({
  schema: v.object({ type: v.literal('square'), matrix: ValueName }),
  needs: ({ matrix }, { index }) => partOf<Tile>(matrix, index),
  run(_, tile, { allocate }): Tile {
    if (tile.values === null) return tile;
    const values = allocate(Float64Array, tile.starts[tile.starts.length - 1]);
    let at = 0;
    for (const piece of piecesOf(tile))
      for (let k = 0; k < piece.length; k++) values[at++] = piece[k] * piece[k];
    return { ...tile, values };
  },
});
export type Square = MessageOf<typeof square>;
