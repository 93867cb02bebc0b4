/**
 * A column map is the ascending list of a column's rows that some cells use. Column maps never change, so each host
 * remembers the ones it has seen, and from then on only values travel.
 */
import * as v from 'valibot';
import { copyInto, firstAtLeast } from '../../src/kernels/arrays.js';
import type { Allocate } from '../../src/kernels/typed-arrays.js';
import {
  answerOf,
  Count,
  handler,
  partOf,
  pieceOf,
  ValueName,
  type ActorContext,
  type Tools,
} from '../../src/runtime/actor.js';
import type { Grid } from '../schemas.js';
import type { BlockOfColumn } from './columns.js';
import { addressOf, columnOf, halvesOf, isLeaf, Line, rowOf, Span } from './lines.js';
import type { Tile } from './tile.js';

const MERGE_EFFORT_PER_BYTE = 4;

/** A column map, and how the halves of its subtree make it up. They have no `sides` if both are the whole of it. */
export interface Merge {
  rows: Uint32Array;
  sides: Uint8Array | null;
}

/** Whether ascending positions have no gap. */
export const isRun = (positions: Uint32Array) =>
  positions[positions.length - 1] - positions[0] === positions.length - 1;

function merged(a: Uint32Array, b: Uint32Array, { allocate, kernels }: Tools): Merge {
  if (a.length === b.length && a[1] === b[1] && isRun(a.subarray(1)) && isRun(b.subarray(1)))
    return { rows: a, sides: null };
  const [rows, sides, size] = [
    allocate(Uint32Array, a.length + b.length),
    allocate(Uint8Array, a.length + b.length),
    new Uint32Array(1),
  ];
  kernels.mergeColumnMaps(a, b, rows, sides, size);
  return {
    rows:
      [a, b].find(({ length }) => length === size[0]) ??
      copyInto(allocate(Uint32Array, size[0]), rows.subarray(0, size[0])),
    sides: sides.subarray(0, size[0]),
  };
}

function positionsIn(whole: Uint32Array, part: Uint32Array, allocate: Allocate): Uint32Array {
  // A cell that uses all of the whole looks up none of it.
  if (isRun(whole) || part.length === whole.length) return part;
  const positions = allocate(Uint32Array, part.length);
  for (let i = 0, at = 0; i < part.length && at < whole.length; at++)
    if (whole[at] === part[i]) positions[i++] = at;
  return positions;
}

const columnAt = (self: ActorContext) => Line.column(self.group.name, columnOf(self));

/** Of a subtree of a column of cells. */
export const columnMapOf = (asker: ActorContext, column: Line, matrix: ValueName, { from, to }: Span) =>
  answerOf<Merge>(column.delegate(asker, { from, to }), { type: 'columnMap', matrix, from, to }, matrix);

const columnMap = handler({
  schema: v.object({ type: v.literal('columnMap'), matrix: ValueName, ...Span.entries }),
  needs: ({ matrix, from, to }, self) =>
    isLeaf({ from, to })
      ? partOf<Tile>(matrix, self.index)
      : halvesOf({ from, to }).map((half) => columnMapOf(self, columnAt(self), matrix, half)),
  effort: (span, bytes) => (isLeaf(span) ? 0 : MERGE_EFFORT_PER_BYTE * bytes),
  run: (_, input, tools): Merge =>
    Array.isArray(input)
      ? merged(input[0].rows, input[1].rows, tools)
      : { rows: input.columnMap, sides: null },
});

const Spans = { matrix: ValueName, spans: v.pipe(v.array(Span), v.minLength(1)) };

/** The column map of several subtrees of this cell's column, such as those of one host. */
function sharedColumnMapOf(self: ActorContext, matrix: ValueName, spans: Span[]) {
  if (spans.length === 1) return columnMapOf(self, columnAt(self), matrix, spans[0]);
  return answerOf<Merge>(
    columnAt(self).cellAt(spans[0].from),
    { type: 'shared-column-map', matrix, spans },
    matrix,
  );
}

const sharedColumnMap = handler({
  schema: v.object({ type: v.literal('shared-column-map'), ...Spans }),
  needs: ({ matrix, spans }, self) => spans.map((span) => columnMapOf(self, columnAt(self), matrix, span)),
  effort: (_, bytes) => MERGE_EFFORT_PER_BYTE * bytes,
  run: (_, columnMaps, tools): Merge => ({
    ...columnMaps.reduce((a, b) => merged(a.rows, b.rows, tools)),
    sides: null,
  }),
});

/** The rows of such a column map that lie in a block. */
export const columnMapInBlock = (
  { cells, matrix }: Grid,
  { column, start, end }: BlockOfColumn,
  spans: Span[],
) =>
  pieceOf<Uint32Array>(
    Line.column(cells, column).cellAt(spans[0].from),
    { type: 'column-map-between', matrix, spans, start, end },
    [matrix],
    true,
  );

const columnMapBetween = handler({
  schema: v.object({ type: v.literal('column-map-between'), ...Spans, start: Count, end: Count }),
  needs: ({ matrix, spans }, self) => sharedColumnMapOf(self, matrix, spans),
  effort: () => 0,
  run: ({ start, end }, { rows }) =>
    rows.subarray(firstAtLeast(rows, start + 1), firstAtLeast(rows, end + 1)),
});

/** Where this cell's rows are in a shared column map. */
export const shareOf = (self: ActorContext, matrix: ValueName, spans: Span[]) =>
  answerOf<Uint32Array>(addressOf(self), { type: 'share', matrix, spans }, matrix);

const share = handler({
  schema: v.object({ type: v.literal('share'), ...Spans }),
  needs: ({ matrix, spans }, self) => [
    sharedColumnMapOf(self, matrix, spans),
    columnMapOf(self, columnAt(self), matrix, { from: rowOf(self), to: rowOf(self) + 1 }),
  ],
  run: (_, [shared, own], { allocate }) => positionsIn(shared.rows, own.rows, allocate),
});

export const columnMapHandlers = [columnMap, sharedColumnMap, columnMapBetween, share];
