/** Pieces that the messages of several kinds of actor share. */
import * as v from 'valibot';
import { Count, ValueName } from '../src/runtime/actor.js';
import { GroupName, rangeOf } from '../src/runtime/group.js';

export const Precision = v.picklist(['f64', 'f32']);
export const Stride = v.pipe(Count, v.minValue(1));

/** A vector of `length` rows of `stride` numbers, cut by rows among the actors of a group. */
export const Shape = v.object({ length: Count, stride: Stride, precision: Precision });
export type Shape = v.InferOutput<typeof Shape>;

/** The first element of an actor's part, and their number. */
export function extentOf(
  { length, stride }: Shape,
  parts: number,
  index: number,
): [first: number, count: number] {
  const [start, end] = rangeOf(length, parts, index);
  return [start * stride, (end - start) * stride];
}

/** A matrix that is tiled over a group of cells. */
export const Grid = v.object({
  matrix: ValueName,
  cells: GroupName,
  /** Vectors over its columns are of that length, and each column of cells covers as many of these blocks. */
  blocks: GroupName,
  length: Count,
  /** Each row of cells goes with one of these actors. */
  examples: GroupName,
  rows: Count,
  /** What passes down columns of cells, and along rows of them, is rounded to these wherever the cells are. */
  weightsIn: Precision,
  scoresIn: Precision,
});
export type Grid = v.InferOutput<typeof Grid>;

/** Where a model's weights lie in its file. */
export const ModelPieces = v.array(v.object({ first: Count, length: Count, start: Count, end: Count }));
