/**
 * A block's side of products with the data. A vector z in the solver's coordinates is *lifted* to the weights
 * w = factors ⊙ z, preceded by the block's share of the offset, shifts · w. That is how scaling, centring and the
 * intercept reach the scores while the data stays sparse.
 */
import * as v from 'valibot';
import type { Reals } from '../../src/kernels/kernels.js';
import {
  answerOf,
  Count,
  handler,
  partOf,
  ValueName,
  type MessageOf,
  type Surroundings,
} from '../../src/runtime/actor.js';
import { GroupName } from '../../src/runtime/group.js';
import { Line } from '../cell/lines.js';
import { outlineOf, sharedOutlineOf } from '../cell/outlines.js';
import type { ColumnSums } from '../cell/products.js';
import { Grid, Stride } from '../schemas.js';

/** What is left of a variance below these, relative to the mean's square and the total weight, is rounding. */
const CONSTANT_BELOW = 1e-26;
const FULL_COLUMN_BELOW = 1e-12;

const scaling = { factors: ValueName, shifts: ValueName, stride: Stride };
const scalingOf = (message: { factors: ValueName; shifts: ValueName }, index: number) => ({
  factors: partOf<Float64Array>(message.factors, index),
  shifts: partOf<Float64Array>(message.shifts, index),
});

export const lift = handler({
  schema: v.object({ type: v.literal('lift'), vector: ValueName, ...scaling }),
  needs: (message, { index }) => ({ z: partOf<Reals>(message.vector, index), ...scalingOf(message, index) }),
  run({ stride }, { z, factors, shifts }, { kernels, allocate }) {
    const lifted = allocate(Float64Array, z.length + stride);
    kernels.lift(z, factors, shifts, stride, lifted);
    return lifted;
  },
});
export type Lift = MessageOf<typeof lift>;

export const offset = handler({
  schema: v.object({ type: v.literal('offset'), lifted: ValueName, stride: Stride }),
  needs: ({ lifted }, { index }) => partOf<Float64Array>(lifted, index),
  effort: () => 0,
  run: ({ stride }, lifted) => lifted.slice(0, stride),
});
export type Offset = MessageOf<typeof offset>;

/** The rows of lifted weights that some cells of this block's column use. */
export const pick = handler({
  schema: v.object({
    type: v.literal('pick'),
    lifted: ValueName,
    stride: Stride,
    matrix: ValueName,
    cells: GroupName,
    rows: v.array(Count),
  }),
  needs: ({ lifted, matrix, cells, rows }, { index }) => ({
    lifted: partOf<Float64Array>(lifted, index),
    outline: sharedOutlineOf(Line.column(cells, index), matrix, rows),
  }),
  run({ stride }, { lifted, outline }, { kernels, allocate }) {
    const picked = allocate(Float64Array, outline.length * stride);
    kernels.gather(lifted, outline, stride, picked);
    return picked;
  },
});

function sumsDownColumn(self: Surroundings, what: Pick<ColumnSums, 'grid' | 'rows' | 'means' | 'stride'>) {
  const column = Line.column(what.grid.cells, self.index);
  const message: ColumnSums = { type: 'column-sums', ...what, ...column.whole };
  return {
    sums: answerOf<Float64Array>(column.delegate(self, column.whole), message),
    outline: outlineOf(self, column, what.grid.matrix, column.whole),
  };
}

/** The transpose of lifting and multiplying, applied to a vector over the examples. */
export const lower = handler({
  schema: v.object({ type: v.literal('lower'), grid: Grid, rows: ValueName, ...scaling }),
  needs: (message, self) => ({
    ...sumsDownColumn(self, { grid: message.grid, rows: message.rows, means: null, stride: message.stride }),
    ...scalingOf(message, self.index),
  }),
  run({ stride }, { sums, outline, factors, shifts }, { kernels, allocate }) {
    const out = allocate(Float64Array, factors.length * stride);
    kernels.lower(sums, outline, factors, shifts, stride, out);
    return out;
  },
});
export type Lower = MessageOf<typeof lower>;

/** Each feature's weighted variance about `means`, which are lifted. Exactly 0 for a constant column. */
export const variance = handler({
  schema: v.object({ type: v.literal('variance'), grid: Grid, rowWeights: ValueName, means: ValueName }),
  needs: ({ grid, rowWeights, means }, self) => ({
    ...sumsDownColumn(self, { grid, rows: rowWeights, means, stride: 2 }),
    means: partOf<Float64Array>(means, self.index),
  }),
  run(_, { sums, outline, means }, { allocate }) {
    const out = allocate(Float64Array, means.length - 1).fill(0);
    const totalWeight = sums[1];
    for (let i = 1; i < outline.length; i++) {
      const square = means[outline[i]] ** 2;
      const zeros = 1 - sums[2 * i + 1] / totalWeight;
      const found = sums[2 * i] / totalWeight + (zeros > FULL_COLUMN_BELOW ? zeros * square : 0);
      out[outline[i] - 1] = found < CONSTANT_BELOW * square ? 0 : found;
    }
    return out;
  },
});
export type Variance = MessageOf<typeof variance>;
