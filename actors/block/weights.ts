/**
 * A block's side of products with the data. A vector z in the solver's coordinates is *lifted* to the weights
 * w = factors ⊙ z, preceded by the block's share of the offset, shifts · w. That is how scaling, centring and the
 * intercept reach the scores while the data stays sparse.
 */
import * as v from 'valibot';
import { cleared } from '../../src/kernels/arrays.js';
import { realsOf, type Reals } from '../../src/kernels/kernels.js';
import {
  handler,
  partOf,
  pieceOf,
  ValueName,
  type Inputs,
  type MessageOf,
  type ActorContext,
  type Tools,
} from '../../src/runtime/actor.js';
import { blockAt, teamSize } from '../cell/columns.js';
import { halvesOf, Line, type Span } from '../cell/lines.js';
import { isRun, columnMapInBlock } from '../cell/column-maps.js';
import type { BlockSums, ColumnSums } from '../cell/products.js';
import { treeSum } from '../cell/slices.js';
import { Grid, Stride } from '../schemas.js';

/** What is left of a variance below these, relative to the mean's square and the total weight, is rounding. */
const CONSTANT_BELOW = 1e-26;
const FULL_COLUMN_BELOW = 1e-12;

/** Null stands for factors of 1 and shifts of 0, which would be as large as the weights. */
const Scaling = v.nullable(v.object({ factors: ValueName, shifts: ValueName }));

const partsOfScaling = (scaling: v.InferOutput<typeof Scaling>, index: number) =>
  scaling && {
    factors: partOf<Float64Array>(scaling.factors, index),
    shifts: partOf<Float64Array>(scaling.shifts, index),
  };

const unscaled = (length: number, { allocate }: Tools) => ({
  factors: allocate(Float64Array, length).fill(1),
  shifts: cleared(allocate(Float64Array, length)),
});

export const lift = handler({
  schema: v.object({ type: v.literal('lift'), vector: ValueName, scaling: Scaling, stride: Stride }),
  needs: ({ vector, scaling }, { index }) => ({
    z: partOf<Reals>(vector, index),
    scaling: partsOfScaling(scaling, index),
  }),
  run({ stride }, { z, scaling }, tools) {
    const { factors, shifts } = scaling ?? unscaled(z.length / stride, tools);
    const lifted = tools.allocate(Float64Array, z.length + stride);
    tools.kernels.lift(z, factors, shifts, stride, lifted);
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
export type FindIntercept = MessageOf<typeof offset>;

/** Each host, or team of hosts, adds up its own subtrees of the column, and each block gets its own rows of their sums. */
function piecesOfColumn(self: ActorContext, what: Pick<ColumnSums, 'grid' | 'rows' | 'means' | 'stride'>) {
  const block = blockAt(what.grid, self.index);
  const column = Line.column(what.grid.cells, block.column);
  return column.subtreesOn(self, teamSize(self, what.grid, block.column, what.stride)).map((span) => ({
    ...span,
    found: pieceOf<BlockSums>(
      column.cellAt(span.from),
      { type: 'block-sums', ...what, ...span, block: block.index },
      [what.grid.matrix, what.rows, what.means],
    ),
    positions: columnMapInBlock(what.grid, block, [span]),
  }));
}

/** Finishes the tree, in rows for all the block's features. */
function sumOf(
  pieces: Inputs<ReturnType<typeof piecesOfColumn>>,
  grid: Grid,
  stride: number,
  tools: Tools,
): BlockSums {
  const [{ start, end }, { allocate, kernels }] = [blockAt(grid, tools.index), tools];
  const [type, length] = [realsOf(grid.weightsIn), (end - start) * stride];
  if (pieces.length === 1 && pieces[0].found.sums.length === length) return pieces[0].found;
  const spares: Reals[] = [];
  let next = 0;
  /** The array holds zeros, or the sum of the span's twin. */
  const addTo = (sums: Reals, span: Span, isEmpty: boolean): Reals => {
    const { to, found, positions } = pieces[next];
    if (to === span.to) {
      next++;
      const run =
        isRun(positions) && sums.subarray((positions[0] - start - 1) * stride).subarray(0, found.sums.length);
      if (run) kernels.add(run, found.sums, run);
      else kernels.scatterAdd(found.sums, positions, start + 1, stride, sums);
    } else if (isEmpty) halvesOf(span).forEach((half, side) => addTo(sums, half, side === 0));
    else {
      const own = addTo(cleared(spares.pop() ?? allocate<Reals>(type, length)), span, true);
      kernels.add(sums, own, sums);
      spares.push(own);
    }
    return sums;
  };
  const whole = { from: 0, to: pieces[pieces.length - 1].to };
  return {
    ones: treeSum(
      pieces.map(({ from, to, found }) => ({ from, to, value: found.ones })),
      tools,
    ),
    sums: addTo(cleared(allocate<Reals>(type, length)), whole, true),
  };
}

/** The transpose of lifting and multiplying, applied to a vector over the examples. */
export const lower = handler({
  schema: v.object({
    type: v.literal('lower'),
    grid: Grid,
    rows: ValueName,
    scaling: Scaling,
    stride: Stride,
  }),
  needs: (message, self) => ({
    pieces: piecesOfColumn(self, {
      grid: message.grid,
      rows: message.rows,
      means: null,
      stride: message.stride,
    }),
    scaling: partsOfScaling(message.scaling, self.index),
  }),
  run({ grid, stride }, { pieces, scaling }, tools) {
    const { sums, ones } = sumOf(pieces, grid, stride, tools);
    const { factors, shifts } = scaling ?? unscaled(sums.length / stride, tools);
    const isOwn = sums instanceof Float64Array && sums !== pieces[0].found.sums;
    const out = isOwn ? sums : tools.allocate(Float64Array, sums.length);
    tools.kernels.lower(Float64Array.from(ones), sums, factors, shifts, out);
    return out;
  },
});
export type Lower = MessageOf<typeof lower>;

/** Each feature's weighted variance about `means`, which are lifted. Exactly 0 for a constant column. */
export const variance = handler({
  schema: v.object({ type: v.literal('variance'), grid: Grid, rowWeights: ValueName, means: ValueName }),
  needs: ({ grid, rowWeights, means }, self) => ({
    pieces: piecesOfColumn(self, { grid, rows: rowWeights, means, stride: 2 }),
    means: partOf<Float64Array>(means, self.index),
  }),
  run({ grid }, { pieces, means }, tools) {
    const out = cleared(tools.allocate(Float64Array, means.length - 1));
    const [{ sums, ones }, { start }] = [sumOf(pieces, grid, 2, tools), blockAt(grid, tools.index)];
    const totalWeight = ones[1];
    for (const { positions } of pieces) {
      for (let k = 0; k < positions.length; k++) {
        const j = positions[k] - start - 1;
        const square = means[j + 1] * means[j + 1];
        const zeros = 1 - sums[2 * j + 1] / totalWeight;
        const found = sums[2 * j] / totalWeight + (zeros > FULL_COLUMN_BELOW ? zeros * square : 0);
        out[j] = found < CONSTANT_BELOW * square ? 0 : found;
      }
    }
    return out;
  },
});
export type Variance = MessageOf<typeof variance>;
