import * as v from 'valibot';
import type { Allocate } from '../../src/kernels/typed-arrays.js';
import { InputError } from '../../src/errors.js';
import { allocateColumns, type SparseRows } from '../../src/formats/rows.js';
import { cleared, copyInto } from '../../src/kernels/arrays.js';
import type { Columns, Precision as PrecisionName, Reals } from '../../src/kernels/kernels.js';
import { Count, handler, type MessageOf, type Tools } from '../../src/runtime/actor.js';
import { Precision } from '../schemas.js';
import { Deal, fromShards } from '../shard/deal.js';
import { rangeOfColumn } from './columns.js';
import { denseIfWorthIt } from './layouts.js';
import type { Tile } from './tile.js';

const MOST_ENTRIES = 2 ** 32 - 1;
const KEPT_PIECE_ENTRIES = 1 << 13;
/** A cell that uses much of its column, or has far more entries than that has features, spares itself all renumbering. */
export const FILLED = { timesUsed: 1.5, entriesAFeature: 4 };

/** The file's indices that fall in a column of cells. Position 0 of the weights is the intercept, and `base` is position 1. */
export function indicesOf(shape: v.InferOutput<typeof TileShape>, columns: number, column: number) {
  const [{ base }, [start, end]] = [shape, rangeOfColumn(shape, columns, column)];
  const first = start + base - 1;
  return { first, lowest: Math.max(first, base), beyond: Math.max(end + base - 1, base) };
}

export const TileShape = v.object({
  length: Count,
  blocks: Count,
  base: Count,
  precision: Precision,
  /** Whether it will multiply stacks, for which a dense layout can be far faster. */
  stacked: v.boolean(),
  /** Whether its column map may have features that it lacks. */
  fills: v.boolean(),
});
type Entries = Pick<SparseRows, 'columns' | 'values'>;

export const holdBatch = handler({
  schema: v.object({ type: v.literal('hold-batch'), deal: Deal, ...TileShape.entries }),
  needs(message, { group, index }) {
    const { lowest, beyond } = indicesOf(message, group.columns, index % group.columns);
    return fromShards<SparseRows>(message.deal, Math.floor(index / group.columns), {
      type: 'slice',
      lowest,
      beyond,
      ways: group.columns,
    });
  },
  effort: (_, bytes) => 2 * bytes,
  run: (message, slices, tools) => tileOf(joinStarts(slices, tools), slices, message, tools),
});
export type HoldBatch = MessageOf<typeof holdBatch>;

/** The tile of the entries that the slices hold, one after another. */
export function tileOf(
  starts: Uint32Array,
  slices: Entries[],
  shape: v.InferOutput<typeof TileShape>,
  tools: Tools,
): Tile {
  const { group, index, allocate } = tools;
  const { first, lowest, beyond } = indicesOf(shape, group.columns, index % group.columns);
  const entries = slices.reduce((sum, slice) => sum + slice.columns.length, 0);
  if (entries > MOST_ENTRIES)
    throw new InputError(`a cell would hold over ${MOST_ENTRIES} values; use a larger grid`);
  const renumber = beyond - first > 64 * entries ? renumberFew : renumberMany;
  const tile = {
    starts,
    values: joinValues(slices, entries, shape.precision, allocate),
    ...renumber(
      slices.map((slice) => slice.columns),
      { first, span: beyond - first, entries, filledFrom: shape.fills ? lowest - first : null },
      tools,
    ),
  };
  return shape.stacked ? denseIfWorthIt(tile, allocate) : tile;
}

function joinStarts(slices: SparseRows[], { allocate, kernels }: Tools): Uint32Array {
  const joined = allocate(
    Uint32Array,
    slices.reduce((sum, slice) => sum + slice.starts.length - 1, 1),
  );
  let at = (joined[0] = 0);
  for (const { starts } of slices)
    kernels.moveStarts(starts, joined[at], joined.subarray(at, (at += starts.length - 1) + 1));
  return joined;
}

function joinValues(
  slices: Entries[],
  entries: number,
  precision: PrecisionName,
  allocate: Allocate,
): Tile['values'] {
  const pieces = slices.flatMap(({ values }) => values ?? []);
  if (pieces.length === 0) return null;
  const fit = (piece: Reals) => precision === 'f64' || piece instanceof Float32Array;
  // Fresh memory costs more than parsing does, so large pieces stay where the shards put them.
  if (pieces.length === slices.length && pieces.every(fit) && entries >= KEPT_PIECE_ENTRIES * pieces.length)
    return pieces;
  const wide = precision === 'f64' && slices.some(({ values }) => values instanceof Float64Array);
  const joined = allocate<Reals>(wide ? Float64Array : Float32Array, entries);
  let at = 0;
  for (const { columns, values } of slices) {
    if (values) copyInto(joined, values, at);
    else joined.fill(1, at, at + columns.length);
    at += columns.length;
  }
  return joined;
}

interface Extent {
  first: number;
  span: number;
  entries: number;
  /** The first position that is a feature's, if the column map may be filled. */
  filledFrom: number | null;
}

/** By a table as long as the block. Every column that comes out is below the column map's length. */
function renumberMany(
  pieces: Columns[],
  { first, span, entries, filledFrom }: Extent,
  { allocate, kernels }: Tools,
) {
  const numbers = cleared(allocate(Uint32Array, span));
  for (const indices of pieces) kernels.markColumns(indices, first, numbers);
  const used = new Uint32Array(1);
  kernels.numberMarks(numbers, used, null);
  let width = used[0] + 1;
  const isFilled =
    filledFrom !== null && span <= Math.max(FILLED.timesUsed * width, entries / FILLED.entriesAFeature);
  if (isFilled) {
    numbers.fill(1, filledFrom);
    width = Math.max(0, span - filledFrom) + 1;
  }
  const columnMap = allocate(Uint32Array, width);
  kernels.numberMarks(numbers, used, columnMap);
  const columns = allocateColumns(width, entries, allocate);
  const [origin, table] = isFilled ? [first + filledFrom - 1, null] : [first, numbers];
  let at = 0;
  for (const indices of pieces)
    kernels.translateColumns(indices, origin, table, columns.subarray(at, (at += indices.length)));
  return { columnMap, columns };
}

/** By sorting, when the cell has so few entries that work must not grow with the block. */
function renumberFew(pieces: Columns[], { first, entries }: Extent, { allocate }: Tools) {
  const rows = pieces.flatMap((indices) => Array.from(indices, (index) => index - first + 1));
  const columnMap = Uint32Array.from(new Set([0, ...rows])).sort();
  const numbers = new Map(Array.from(columnMap, (row, number) => [row, number]));
  const columns = allocateColumns(columnMap.length, entries, allocate);
  rows.forEach((row, k) => (columns[k] = numbers.get(row) ?? 0));
  return { columnMap, columns };
}
