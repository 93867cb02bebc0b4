/** Dual coordinate descent in block actors of its own, one for each score. Each has all the rows. */
import * as v from 'valibot';
import { ROW, STATE } from '../../src/kernels/dual.js';
import type { Reals } from '../../src/kernels/kernels.js';
import { lossCode } from '../../src/kernels/losses.js';
import { LOSSES, type LossName } from '../../src/losses/index.js';
import {
  answerOf,
  Count,
  handler,
  partOf,
  Scalar,
  ValueName,
  type MessageOf,
  type Tools,
} from '../../src/runtime/actor.js';
import { groupNamed, GroupName, rangeOf } from '../../src/runtime/group.js';
import { LossSpec } from '../examples/row-loss.js';
import { Shape } from '../schemas.js';
import { Descent } from './passes.js';
import { allTiles, stripsOf } from './strips.js';

interface Solution {
  /** In the solver's coordinates. */
  x: Float64Array;
  slopes: Float64Array;
  /** The gap that it seems to have, in the summed objective, and the passes that it took. */
  totals: Float64Array;
}

const DescendDual = v.object({
  type: v.literal('descend-dual'),
  matrix: ValueName,
  cells: GroupName,
  loss: LossSpec,
  curvature: v.number(),
  /** 1 / (l2 Σ ω) */
  reach: v.number(),
  /** Over the rows. Null slopes are all 0. */
  targets: ValueName,
  weights: ValueName,
  slopes: v.nullable(ValueName),
  /** Over the features, in `blocks` parts. Null reaches are all 1, and shifts come with an intercept. */
  blocks: Count,
  x: ValueName,
  factors: ValueName,
  shifts: v.nullable(ValueName),
  reaches: v.nullable(ValueName),
  goal: v.object({ absolute: Scalar, relative: Scalar, mostPasses: Count, seed: Count }),
});
export type DescendDual = v.InferOutput<typeof DescendDual>;

const partsOf = (vector: ValueName, count: number) =>
  Array.from({ length: count }, (_, index) => partOf<Reals>(vector, index));

const lengthOf = (parts: Reals[]) => parts.reduce((sum, { length }) => sum + length, 0);

/** Copies every `stride`th number of a vector, from `place` on, to every `step`th of `out`. */
function copyPlace(parts: Reals[], place: number, stride: number, out: Float64Array, step = 1): Float64Array {
  let at = 0;
  for (const part of parts) for (let i = place; i < part.length; i += stride, at += step) out[at] = part[i];
  return out;
}

/** R m and m · R m, where the shifts are −m. */
function pullsOf(shifts: Reals[], reach: number, reaches: Float64Array | null, { allocate }: Tools) {
  const pulls = copyPlace(shifts, 0, 1, allocate(Float64Array, lengthOf(shifts))).fill(0, 0, 1);
  let squares = 0;
  for (let j = 1; j < pulls.length; j++) {
    const mean = -pulls[j];
    pulls[j] = reach * mean * (reaches ? reaches[j] : 1);
    squares += mean * pulls[j];
  }
  return { pulls, squares };
}

/** Centres the weights, and puts them in the solver's coordinates. */
function rescale(weights: Float64Array, factors: Reals[], pulls: Float64Array | undefined, balance: number) {
  let j = 0;
  for (const part of factors)
    for (let i = 0; i < part.length; i++, j++)
      weights[j] = part[i] === 0 ? 0 : (weights[j] + (pulls ? balance * pulls[j] : 0)) / part[i];
}

const descendDual = handler({
  schema: DescendDual,
  needs({ matrix, cells, blocks, targets, weights, slopes, x, factors, shifts, reaches }, self) {
    const partitions = groupNamed(cells).rows;
    return {
      tiles: allTiles(self, matrix, cells),
      targets: partsOf(targets, partitions),
      rowWeights: partsOf(weights, partitions),
      slopes: slopes === null ? [] : partsOf(slopes, partitions),
      intercepts: partOf<Reals>(x, 0),
      factors: partsOf(factors, blocks),
      shifts: shifts === null ? null : partsOf(shifts, blocks),
      reaches: reaches === null ? null : partsOf(reaches, blocks),
    };
  },
  effort: (_, bytes) => 30 * bytes,
  run({ cells, loss, curvature, reach, goal }, inputs, tools): Solution {
    const { allocate, index: score, group } = tools;
    const { tiles, targets, rowWeights, slopes, intercepts, factors, shifts } = inputs;
    const [count, size] = [lengthOf(rowWeights), lengthOf(factors)];
    const rows = allocate(Float64Array, count * ROW.size).fill(0);
    copyPlace(targets, score, group.size, rows.subarray(ROW.target), ROW.size);
    copyPlace(slopes, score, group.size, rows.subarray(ROW.slope), ROW.size);
    copyPlace(rowWeights, 0, 1, rows.subarray(ROW.weight), ROW.size);
    const [state, x] = [new Float64Array(STATE.size), allocate(Float64Array, size).fill(0)];
    state[STATE.reach] = reach;
    const reaches = inputs.reaches && copyPlace(inputs.reaches, 0, 1, allocate(Float64Array, size));
    const centre = shifts && {
      ...pullsOf(shifts, reach, reaches, tools),
      intercept: intercepts[score] * factors[0][0],
      curvature,
    };
    const strips = stripsOf(tiles, groupNamed(cells).columns, size, count, allocate);
    const isKinked = LOSSES[loss.name as LossName].isKinked ?? false;
    const descent = new Descent(
      { args: [...strips, rows, state, x, reaches], loss: lossCode(loss.name, loss), isKinked, centre },
      tools.kernels,
    );
    const gap = descent.run(goal);
    x[0] = descent.intercept;
    rescale(x, factors, centre?.pulls, state[STATE.balance]);
    return {
      x,
      slopes: copyPlace([rows], ROW.slope, ROW.size, allocate(Float64Array, count)),
      totals: Float64Array.of(gap, descent.passes),
    };
  },
});

const Field = v.picklist(['x', 'slopes', 'totals']);

const readSolution = handler({
  schema: v.object({
    type: v.literal('read-solution'),
    solution: ValueName,
    field: Field,
    from: Count,
    to: Count,
  }),
  needs: ({ solution }, { index }) => partOf<Solution>(solution, index),
  effort: ({ from, to }) => 8 * (to - from),
  run({ field, from, to }, solution, { allocate }) {
    const out = allocate(Float64Array, to - from);
    out.set(solution[field].subarray(from, to));
    return out;
  },
});
export type ReadSolution = MessageOf<typeof readSolution>;

/** A block of the stacked vector that has a field of each score's solution. */
const stackSolutions = handler({
  schema: v.object({
    type: v.literal('stack-solutions'),
    solvers: GroupName,
    solution: ValueName,
    field: Field,
    shape: Shape,
  }),
  needs({ solvers, solution, field, shape }, self) {
    const [from, to] = rangeOf(shape.length, self.group.size, self.index);
    const message: ReadSolution = { type: 'read-solution', solution, field, from, to };
    return Array.from({ length: shape.stride }, (_, index) =>
      answerOf<Float64Array>({ group: solvers, index }, message),
    );
  },
  run(_, scores, { allocate }) {
    if (scores.length === 1) return scores[0];
    const out = allocate(Float64Array, lengthOf(scores));
    scores.forEach((own, score) => copyPlace([own], 0, 1, out.subarray(score), scores.length));
    return out;
  },
});
export type StackSolutions = MessageOf<typeof stackSolutions>;

export const dualHandlers = [descendDual, readSolution, stackSolutions];
