/** How the actors that each solve for one score hand their results to the blocks. */
import * as v from 'valibot';
import { sum } from '../../src/kernels/arrays.js';
import { answerOf, Count, handler, partOf, ValueName, type MessageOf } from '../../src/runtime/actor.js';
import { groupNamed, GroupName } from '../../src/runtime/group.js';

/** Each field is cut as the group that reads it is. */
export interface Solution {
  /** In the solver's coordinates. */
  x: Float64Array[];
  /** A number for each example. */
  rows: Float64Array[];
  totals: [Float64Array];
}

const Field = v.picklist(['x', 'rows', 'totals']);

export const lengthOf = (parts: { length: number }[]) => sum(parts.map(({ length }) => length));

/** Views of consecutive parts, as long as those given. */
export function cutLike(parts: { length: number }[], all: Float64Array): Float64Array[] {
  let at = 0;
  return parts.map(({ length }) => all.subarray(at, (at += length)));
}

/** Copies every `stride`th number of a vector, from `place` on, to every `step`th of `out`. */
export function copyPlace(
  parts: ArrayLike<number>[],
  place: number,
  stride: number,
  out: Float64Array,
  step = 1,
) {
  let at = 0;
  for (const part of parts) for (let i = place; i < part.length; i += stride, at += step) out[at] = part[i];
  return out;
}

const readSolution = handler({
  schema: v.object({ type: v.literal('read-solution'), solution: ValueName, field: Field, part: Count }),
  needs: ({ solution }, { index }) => partOf<Solution>(solution, index),
  effort: () => 0,
  run: ({ field, part }, solution) => solution[field][part],
});
export type ReadSolution = MessageOf<typeof readSolution>;

/** The group has a row for each fit that runs beside others, and a column for each score. */
export const Solutions = v.object({ solvers: GroupName, lane: Count, solution: ValueName });

/** One part of a field, from each score's solver. */
export function fromSolvers(
  { solvers, lane, solution }: v.InferOutput<typeof Solutions>,
  field: keyof Solution,
  part: number,
) {
  const { columns } = groupNamed(solvers);
  const message = { type: 'read-solution', solution, field, part };
  return Array.from({ length: columns }, (_, score) =>
    answerOf<Float64Array>({ group: solvers, index: lane * columns + score }, message),
  );
}

/** A block of the stacked vector that has a field of each score's solution. */
const stackSolutions = handler({
  schema: v.object({ type: v.literal('stack-solutions'), ...Solutions.entries, field: Field }),
  needs: (message, { index }) => fromSolvers(message, message.field, index),
  run(_, scores, { allocate }) {
    if (scores.length === 1) return scores[0];
    const out = allocate(Float64Array, lengthOf(scores));
    scores.forEach((own, score) => copyPlace([own], 0, 1, out.subarray(score), scores.length));
    return out;
  },
});
export type StackSolutions = MessageOf<typeof stackSolutions>;

export const solutionHandlers = [readSolution, stackSolutions];
