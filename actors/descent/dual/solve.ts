/** Dual coordinate descent in block actors of its own, one for each score. Each has all the rows. */
import * as v from 'valibot';
import { joined, sum } from '../../../src/kernels/arrays.js';
import { ROW, STATE } from '../../../src/kernels/dual.js';
import type { Reals } from '../../../src/kernels/kernels.js';
import { lossCode } from '../../../src/kernels/losses.js';
import { LOSSES, type LossName } from '../../../src/losses/index.js';
import {
  Count,
  handler,
  partOf,
  partsOf,
  Scalar,
  ValueName,
  type Tools,
} from '../../../src/runtime/actor.js';
import { groupNamed, GroupName } from '../../../src/runtime/group.js';
import { columnOf } from '../../cell/lines.js';
import { LossSpec } from '../../examples/row-loss.js';
import { copyPlace, cutLike, lengthOf, type Solution } from '../solutions.js';
import { Descent } from './passes.js';
import { allTiles, stripsOf } from './strips.js';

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

/** R m and m · R m, where the shifts are −m. */
function pullsOf(shifts: Reals[], reach: number, reaches: Float64Array | null, { allocate }: Tools) {
  const pulls = joined(shifts, allocate).fill(0, 0, 1);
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

/** Its totals are the gap that it seems to have, in the summed objective, and the passes that it took. */
export const descendDual = handler({
  schema: DescendDual,
  needs({ matrix, cells, blocks, targets, weights, slopes, x, factors, shifts, reaches }, self) {
    const partitions = groupNamed(cells).rows;
    return {
      tiles: allTiles(self, matrix, cells),
      targets: partsOf<Reals>(targets, partitions),
      rowWeights: partsOf<Reals>(weights, partitions),
      slopes: slopes === null ? [] : partsOf<Reals>(slopes, partitions),
      intercepts: partOf<Reals>(x, 0),
      factors: partsOf<Reals>(factors, blocks),
      shifts: shifts === null ? null : partsOf<Reals>(shifts, blocks),
      reaches: reaches === null ? null : partsOf<Reals>(reaches, blocks),
    };
  },
  effort: (_, bytes) => 30 * bytes,
  run({ cells, loss, curvature, reach, goal }, inputs, tools): Solution {
    const [{ allocate, group }, score] = [tools, columnOf(tools)];
    const { tiles, targets, rowWeights, slopes, intercepts, factors, shifts } = inputs;
    const [count, size] = [lengthOf(rowWeights), lengthOf(factors)];
    const rows = allocate(Float64Array, count * ROW.size).fill(0);
    copyPlace(targets, score, group.columns, rows.subarray(ROW.target), ROW.size);
    copyPlace(slopes, score, group.columns, rows.subarray(ROW.slope), ROW.size);
    copyPlace(rowWeights, 0, 1, rows.subarray(ROW.weight), ROW.size);
    const [state, x] = [new Float64Array(STATE.size), allocate(Float64Array, size).fill(0)];
    state[STATE.reach] = reach;
    const reaches = inputs.reaches && joined(inputs.reaches, allocate);
    const centre = shifts && {
      ...pullsOf(shifts, reach, reaches, tools),
      intercept: intercepts[score] * factors[0][0],
      curvature,
    };
    const blocks = groupNamed(cells).columns;
    const strips = stripsOf(tiles, blocks, { length: size, blocks: factors.length }, count, allocate);
    const entries = sum(tiles.map(({ starts }) => starts[starts.length - 1]));
    const isKinked = LOSSES[loss.name as LossName].isKinked ?? false;
    const descent = new Descent(
      {
        args: [...strips, rows, state, x, reaches],
        entries,
        loss: lossCode(loss.name, loss),
        isKinked,
        centre,
      },
      tools,
    );
    const gap = descent.run(goal);
    x[0] = descent.intercept;
    rescale(x, factors, centre?.pulls, state[STATE.balance]);
    return {
      x: cutLike(factors, x),
      rows: cutLike(rowWeights, copyPlace([rows], ROW.slope, ROW.size, allocate(Float64Array, count))),
      totals: [Float64Array.of(gap, descent.passes)],
    };
  },
});
