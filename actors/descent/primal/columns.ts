/** Some of the grid's columns, brought together in one actor. */
import * as v from 'valibot';
import { allocateColumns } from '../../../src/formats/rows.js';
import { concatenated } from '../../../src/kernels/arrays.js';
import { onColumns } from '../../../src/kernels/index.js';
import type { Columns, Reals } from '../../../src/kernels/kernels.js';
import { typeOf, type ArrayType } from '../../../src/kernels/typed-arrays.js';
import { InputError } from '../../../src/errors.js';
import {
  answerOf,
  Count,
  handler,
  partOf,
  ValueName,
  type MessageOf,
  type Tools,
} from '../../../src/runtime/actor.js';
import { groupNamed, rangeStart } from '../../../src/runtime/group.js';
import { blocksOfColumn } from '../../cell/columns.js';
import { piecesOf } from '../../cell/layouts.js';
import { addressOf, columnOf, rowOf } from '../../cell/lines.js';
import { argumentsOf, type Tile } from '../../cell/tile.js';
import { Grid } from '../../schemas.js';
import { lengthOf } from '../solutions.js';

const MOST_ENTRIES = 2 ** 32 - 1;

/** As src/kernels/primal.ts describes them. */
export interface Transposed<Values = Reals[]> {
  starts: Uint32Array;
  rows: Columns;
  values: Values;
}
type Piece = Transposed<Reals>;

/** The places in a block where a mask is not 0. The first block's list begins with the intercept's. */
const listPlaces = handler({
  schema: v.object({ type: v.literal('list-places'), mask: ValueName }),
  needs: ({ mask }, { index }) => partOf<Reals>(mask, index),
  run(_, mask, { index, allocate }) {
    const places = allocate(Uint32Array, mask.length);
    let count = 0;
    for (let j = 0; j < mask.length; j++) if (mask[j] !== 0 || index + j === 0) places[count++] = j;
    return places.subarray(0, count);
  },
});
export type ListPlaces = MessageOf<typeof listPlaces>;

const countColumns = handler({
  schema: v.object({ type: v.literal('count-columns'), matrix: ValueName }),
  needs: ({ matrix }, { index }) => partOf<Tile>(matrix, index),
  run(_, { starts, columns, columnMap }, { allocate }) {
    const counts = allocate(Uint32Array, columnMap.length).fill(columns ? 0 : starts.length - 1);
    if (columns) onColumns().countCodes(columns, counts);
    return counts;
  },
});

const Picking = { grid: Grid, places: ValueName };

/** A tile's share of the listed columns. */
const pickColumns = handler({
  schema: v.object({ type: v.literal('pick-columns'), ...Picking }),
  needs: ({ grid, places }, self) => ({
    tile: partOf<Tile>(grid.matrix, self.index),
    counts: answerOf<Uint32Array>(
      addressOf(self),
      { type: 'count-columns', matrix: grid.matrix },
      grid.matrix,
    ),
    blocks: blocksOfColumn(grid, columnOf(self)).map(({ index, start }) => ({
      start,
      places: partOf<Uint32Array>(places, index),
    })),
  }),
  run({ grid: { rows: examples } }, { tile, counts, blocks }, tools): Piece {
    const { allocate, kernels, group } = tools;
    const places = allocate(Uint32Array, lengthOf(blocks.map((block) => block.places)));
    let listed = 0;
    for (const { start, places: own } of blocks)
      for (let k = 0; k < own.length; k++) places[listed++] = start + own[k];
    const { columnMap } = tile;
    const [isWanted, next] = [
      allocate(Uint8Array, columnMap.length).fill(0),
      allocate(Uint32Array, columnMap.length),
    ];
    const starts = allocate(Uint32Array, places.length + 1).fill(0, 0, 1);
    for (let k = 0, column = 1; k < places.length; k++) {
      while (column < columnMap.length && columnMap[column] <= places[k]) column++;
      starts[k + 1] = starts[k];
      if (columnMap[column] !== places[k] + 1) continue;
      isWanted[column] = 1;
      next[column] = starts[k];
      starts[k + 1] += counts[column];
    }
    const isWide = piecesOf(tile).some((piece) => piece instanceof Float64Array);
    const rows = allocateColumns(examples + 1, starts[places.length], allocate);
    const values = allocate<Reals>(isWide ? Float64Array : Float32Array, rows.length);
    const firstRow = rangeStart(examples, group.rows, rowOf(tools)) + 1;
    kernels.transposeSome(...argumentsOf(tile), isWanted, next, firstRow, rows, values);
    return { starts, rows, values };
  },
});

function requireRoomFor(pieces: Piece[]): number {
  const entries = lengthOf(pieces.map(({ rows }) => rows));
  if (entries <= MOST_ENTRIES) return entries;
  throw new InputError(`the working set would hold over ${MOST_ENTRIES} values; use --solver owlqn`);
}

/** The listed columns of one column of cells, from each partition's share of them. */
const joinPartitions = handler({
  schema: v.object({ type: v.literal('join-partitions'), ...Picking, column: Count }),
  needs({ grid, places, column }) {
    const { rows, columns } = groupNamed(grid.cells);
    const message = { type: 'pick-columns', grid, places };
    return Array.from({ length: rows }, (_, p) =>
      answerOf<Piece>({ group: grid.cells, index: p * columns + column }, message),
    );
  },
  // As less than the picking of one piece, it goes ahead of the other columns', which can then reuse its inputs' memory.
  effort: ({ grid }, bytes) => bytes / (4 * groupNamed(grid.cells).rows),
  run(_, pieces, { allocate, kernels }): Piece {
    if (pieces.length === 1) return pieces[0];
    const [entries, count] = [requireRoomFor(pieces), pieces[0].starts.length - 1];
    const starts = allocate(Uint32Array, count + 1).fill(0);
    for (const { starts: own } of pieces) for (let k = 0; k <= count; k++) starts[k] += own[k];
    const isWide = pieces.some(({ values }) => values instanceof Float64Array);
    const rows = allocate(typeOf(pieces[0].rows) as ArrayType<Columns>, entries);
    const values = allocate<Reals>(isWide ? Float64Array : Float32Array, entries);
    const places = starts.slice(0, count);
    for (const { starts: own, ...piece } of pieces) {
      const isNarrower = typeOf(piece.values) !== typeOf(values);
      kernels.placeRuns(piece.rows, own, places, rows);
      kernels.placeRuns(isNarrower ? new Float64Array(piece.values) : piece.values, own, places, values);
      for (let k = 0; k < count; k++) places[k] += own[k + 1] - own[k];
    }
    return { starts, rows, values };
  },
});

/** The values stay in their pieces. */
function joinBlocks(blocks: Piece[], { allocate }: Tools): Transposed {
  const starts = allocate(Uint32Array, lengthOf(blocks.map((block) => block.starts)) - blocks.length + 1);
  let at = (starts[0] = 0);
  for (const { starts: own } of blocks)
    for (let k = 1, origin = starts[at]; k < own.length; k++) starts[++at] = origin + own[k];
  const rows = blocks.map((block) => block.rows);
  return {
    starts,
    rows: concatenated(typeOf(rows[0]) as ArrayType<Columns>, rows, allocate),
    values: blocks.map(({ values }) => values),
  };
}

const holdColumns = handler({
  schema: v.object({ type: v.literal('hold-columns'), ...Picking }),
  needs: ({ grid, places }, self) =>
    Array.from({ length: groupNamed(grid.cells).columns }, (_, column) =>
      answerOf<Piece>(addressOf(self), { type: 'join-partitions', grid, places, column }),
    ),
  run(_, blocks, tools) {
    requireRoomFor(blocks);
    return joinBlocks(blocks, tools);
  },
});
export type HoldColumns = MessageOf<typeof holdColumns>;

export const columnHandlers = {
  ofCells: [countColumns, pickColumns],
  ofBlocks: [listPlaces, joinPartitions, holdColumns],
};
