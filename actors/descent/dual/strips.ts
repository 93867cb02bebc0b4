/** All the tiles of a grid in one place, as kernels that take rows in any order need them. Nothing is copied. */
import * as v from 'valibot';
import type { DualArguments, Strip } from '../../../src/kernels/dual.js';
import type { Allocate } from '../../../src/kernels/typed-arrays.js';
import {
  answerOf,
  handler,
  isLocal,
  partOf,
  ValueName,
  type ActorContext,
} from '../../../src/runtime/actor.js';
import { groupNamed } from '../../../src/runtime/group.js';
import { rangeOfColumn } from '../../cell/columns.js';
import { piecesOf } from '../../cell/layouts.js';
import type { Tile } from '../../cell/tile.js';

export const lendTile = handler({
  schema: v.object({ type: v.literal('lend-tile'), matrix: ValueName }),
  needs: ({ matrix }, { index }) => partOf<Tile>(matrix, index),
  effort: () => 0,
  run: (_, tile) => tile,
});

/** A host fetches another's tile once, and keeps it for as long as the matrix lives. */
export const allTiles = (self: ActorContext, matrix: ValueName, cells: string) =>
  Array.from({ length: groupNamed(cells).size }, (_, index) =>
    isLocal(self, { group: cells, index })
      ? partOf<Tile>(matrix, index)
      : answerOf<Tile>({ group: cells, index }, { type: 'lend-tile', matrix }, matrix),
  );

/** The rows [from, to) that each piece of a tile's values has. */
function spansOf(tile: Tile) {
  const { starts } = tile;
  const pieces = piecesOf(tile);
  let to = 0;
  return (pieces.length > 0 ? pieces : [null]).map((values) => {
    const [from, end] = [to, values ? starts[to] + values.length : Infinity];
    while (to + 1 < starts.length && starts[to + 1] <= end) to++;
    return { from, to, values };
  });
}

/** `cut` is that of a vector over the features and the intercept. */
export function stripsOf(
  tiles: Tile[],
  blocks: number,
  cut: { length: number; blocks: number },
  rows: number,
  allocate: Allocate,
) {
  const [strips, origins]: [Strip[], number[]] = [[], []];
  const places = allocate(Uint32Array, rows * blocks);
  let firstRow = 0;
  tiles.forEach((tile, cell) => {
    const { starts, columns, columnMap } = tile;
    const [block, width] = [cell % blocks, columnMap.length];
    const skipped = width > 1 ? columnMap[1] - 1 : 0;
    const isConsecutive = columnMap[width - 1] === skipped + width - 1;
    const origin = rangeOfColumn(cut, blocks, block)[0] - 1 + (isConsecutive ? skipped : 0);
    for (const { from, to, values } of spansOf(tile)) {
      for (let row = firstRow + from; row < firstRow + to; row++)
        places[row * blocks + block] = strips.length;
      strips.push([starts.subarray(from, to + 1), columns, values, isConsecutive ? null : columnMap]);
      origins.push(firstRow + from, origin, width);
    }
    if (block === blocks - 1) firstRow += starts.length - 1;
  });
  const found: [DualArguments[0], Int32Array, Uint32Array] = [
    strips.flat(),
    Int32Array.from(origins),
    places,
  ];
  return found;
}
