/**
 * An outline is the ascending list of a block's rows that some cells use. Outlines never change, so each host
 * remembers the ones it has seen, and from then on only values travel.
 */
import * as v from 'valibot';
import type { Allocate } from '../../src/kernels/typed-arrays.js';
import { answerOf, Count, handler, partOf, ValueName, type Surroundings } from '../../src/runtime/actor.js';
import { columnOf, halvesOf, isLeaf, Line, rowOf, type Span } from './lines.js';
import type { Tile } from './tile.js';

const MERGE_EFFORT_PER_BYTE = 4;

function union(a: Uint32Array, b: Uint32Array, allocate: Allocate): Uint32Array {
  const both = allocate(Uint32Array, a.length + b.length);
  let [i, j, n] = [0, 0, 0];
  while (i < a.length && j < b.length) {
    const least = (both[n++] = Math.min(a[i], b[j]));
    if (a[i] === least) i++;
    if (b[j] === least) j++;
  }
  while (i < a.length) both[n++] = a[i++];
  while (j < b.length) both[n++] = b[j++];
  if (n === a.length || n === b.length) return n === a.length ? a : b;
  const exact = allocate(Uint32Array, n);
  exact.set(both.subarray(0, n));
  return exact;
}

function unionOfAll(outlines: Uint32Array[], allocate: Allocate): Uint32Array {
  if (outlines.length === 1) return outlines[0];
  const half = outlines.length >> 1;
  return union(
    unionOfAll(outlines.slice(0, half), allocate),
    unionOfAll(outlines.slice(half), allocate),
    allocate,
  );
}

function positionsIn(whole: Uint32Array, part: Uint32Array, allocate: Allocate): Uint32Array {
  const positions = allocate(Uint32Array, part.length);
  for (let i = 0, at = 0; i < part.length && at < whole.length; at++)
    if (whole[at] === part[i]) positions[i++] = at;
  return positions;
}

const columnAt = (self: Surroundings) => Line.column(self.group.name, columnOf(self));

/** The outline of a subtree of a column of cells. */
export const outlineOf = (asker: Surroundings, column: Line, matrix: ValueName, span: Span) =>
  answerOf<Uint32Array>(column.delegate(asker, span), { type: 'outline', matrix, ...span }, matrix);

const outline = handler({
  schema: v.object({ type: v.literal('outline'), matrix: ValueName, from: Count, to: Count }),
  needs: ({ matrix, from, to }, self) =>
    isLeaf({ from, to })
      ? partOf<Tile>(matrix, self.index)
      : halvesOf({ from, to }).map((half) => outlineOf(self, columnAt(self), matrix, half)),
  effort: (span, bytes) => (isLeaf(span) ? 0 : MERGE_EFFORT_PER_BYTE * bytes),
  run: (_, input, { allocate }) => (Array.isArray(input) ? unionOfAll(input, allocate) : input.outline),
});

export interface MergePlan {
  size: number;
  /** Where the rows of each half go. */
  positions: Uint32Array[];
}

export const mergePlanOf = ({ group, index }: Surroundings, matrix: ValueName, { from, to }: Span) =>
  answerOf<MergePlan>({ group: group.name, index }, { type: 'merge-plan', matrix, from, to }, matrix);

const mergePlan = handler({
  schema: v.object({ type: v.literal('merge-plan'), matrix: ValueName, from: Count, to: Count }),
  needs: ({ matrix, from, to }, self) =>
    [{ from, to }, ...halvesOf({ from, to })].map((span) => outlineOf(self, columnAt(self), matrix, span)),
  run: (_, [whole, ...halves], { allocate }): MergePlan => ({
    size: whole.length,
    positions: halves.map((half) => positionsIn(whole, half, allocate)),
  }),
});

/** The outline of any cells of a column, such as those of one host. */
export const sharedOutlineOf = (column: Line, matrix: ValueName, rows: number[]) =>
  answerOf<Uint32Array>(column.cellAt(rows[0]), { type: 'shared-outline', matrix, rows }, matrix);

const sharedOutline = handler({
  schema: v.object({ type: v.literal('shared-outline'), matrix: ValueName, rows: v.array(Count) }),
  needs: ({ matrix, rows }, self) =>
    rows.map((row) => outlineOf(self, columnAt(self), matrix, { from: row, to: row + 1 })),
  effort: (_, bytes) => MERGE_EFFORT_PER_BYTE * bytes,
  run: (_, outlines, { allocate }) => unionOfAll(outlines, allocate),
});

/** Where this cell's rows are in a shared outline. */
export const shareOf = ({ group, index }: Surroundings, matrix: ValueName, rows: number[]) =>
  answerOf<Uint32Array>({ group: group.name, index }, { type: 'share', matrix, rows }, matrix);

const share = handler({
  schema: v.object({ type: v.literal('share'), matrix: ValueName, rows: v.array(Count) }),
  needs: ({ matrix, rows }, self) => [
    sharedOutlineOf(columnAt(self), matrix, rows),
    outlineOf(self, columnAt(self), matrix, { from: rowOf(self), to: rowOf(self) + 1 }),
  ],
  run: (_, [shared, own], { allocate }) => positionsIn(shared, own, allocate),
});

export const outlineHandlers = [outline, mergePlan, sharedOutline, share];
