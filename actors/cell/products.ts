/** Products with the grid's matrix: scores are sums along rows of cells, and gradients are sums down columns. */
import * as v from 'valibot';
import {
  answerOf,
  Count,
  handler,
  partOf,
  ValueName,
  type Inputs,
  type MessageOf,
  type Surroundings,
  type Tools,
} from '../../src/runtime/actor.js';
import { Grid, Stride } from '../schemas.js';
import { columnOf, halvesOf, isLeaf, Line, rowOf, type Span } from './lines.js';
import { mergePlanOf, shareOf } from './outlines.js';
import { argumentsOf, type Tile } from './tile.js';

/**
 * A stored entry costs more than its few bytes suggest: it is a scattered read or write. A sum costs less, so it goes
 * before the cells that wait, and their results do not pile up.
 */
const productEffort = (message: Span & { stride: number }, bytes: number) =>
  isLeaf(message) ? bytes * (1 + message.stride / 4) : bytes / 4;

/** A block on another host sends the rows that this host's cells use, once for all of them. */
function liftedFor(self: Surroundings, { matrix, cells, blocks }: Grid, lifted: ValueName, stride: number) {
  const block = { group: blocks, index: columnOf(self) };
  if (self.isLocal(block)) return { all: partOf<Float64Array>(lifted, block.index), positions: null };
  const rows = [...new Set([...Line.column(cells, block.index).localPositions(self), rowOf(self)])];
  const all = answerOf<Float64Array>(block, { type: 'pick', lifted, stride, matrix, cells, rows }, lifted);
  return { all, positions: shareOf(self, matrix, rows) };
}

function ownRows(tile: Tile, lifted: Inputs<ReturnType<typeof liftedFor>>, stride: number, tools: Tools) {
  if (lifted.all.length === tile.outline.length * stride) return lifted.all;
  const own = tools.allocate(Float64Array, tile.outline.length * stride);
  tools.kernels.gather(lifted.all, lifted.positions ?? tile.outline, stride, own);
  return own;
}

/** The scores of one example partition that come from feature partitions [from, to). */
export const scores = handler({
  schema: v.object({
    type: v.literal('scores'),
    grid: Grid,
    lifted: ValueName,
    /** Rows where this is 0 are not worked out. */
    mask: v.nullable(ValueName),
    stride: Stride,
    from: Count,
    to: Count,
  }),
  needs(message, self) {
    const { grid, lifted, stride } = message;
    if (isLeaf(message))
      return {
        tile: partOf<Tile>(grid.matrix, self.index),
        lifted: liftedFor(self, grid, lifted, stride),
        mask: message.mask === null ? null : partOf<Float64Array>(message.mask, rowOf(self)),
      };
    const row = Line.row(grid.cells, rowOf(self));
    return halvesOf(message).map((half) =>
      answerOf<Float64Array>(row.delegate(self, half), { ...message, ...half }),
    );
  },
  effort: productEffort,
  run({ stride }, input, tools) {
    if (Array.isArray(input)) {
      const [left, right] = input;
      const sum = tools.allocate(Float64Array, left.length);
      for (let i = 0; i < sum.length; i++) sum[i] = left[i] + right[i];
      return sum;
    }
    const { tile, lifted, mask } = input;
    const out = tools.allocate(Float64Array, (tile.starts.length - 1) * stride);
    const weights = ownRows(tile, lifted, stride, tools);
    if (mask) tools.kernels.multiplySome(...argumentsOf(tile), weights, stride, out, mask);
    else tools.kernels.multiply(...argumentsOf(tile), weights, stride, out);
    return out;
  },
});
export type Scores = MessageOf<typeof scores>;

/**
 * Xᵀ rows over example partitions [from, to), for the rows of their outline. With `means`, `rows` are row weights
 * and the answer is the spread of each column instead, at a stride of 2.
 */
export const columnSums = handler({
  schema: v.object({
    type: v.literal('column-sums'),
    grid: Grid,
    rows: ValueName,
    means: v.nullable(ValueName),
    stride: Stride,
    from: Count,
    to: Count,
  }),
  needs(message, self) {
    const { grid, means } = message;
    if (isLeaf(message)) {
      return {
        tile: partOf<Tile>(grid.matrix, self.index),
        rows: partOf<Float64Array>(message.rows, rowOf(self)),
        means: means === null ? null : liftedFor(self, grid, means, 1),
      };
    }
    const column = Line.column(grid.cells, columnOf(self));
    const halves = halvesOf(message).map((half) =>
      answerOf<Float64Array>(column.delegate(self, half), { ...message, ...half }),
    );
    return { halves, plan: mergePlanOf(self, grid.matrix, message) };
  },
  effort: productEffort,
  run({ stride }, input, tools) {
    const { kernels, allocate } = tools;
    if (input.plan) {
      const sum = allocate(Float64Array, input.plan.size * stride).fill(0);
      input.halves.forEach((half, side) => kernels.scatterAdd(half, input.plan.positions[side], stride, sum));
      return sum;
    }
    const { tile, rows, means } = input;
    const out = allocate(Float64Array, tile.outline.length * stride);
    if (means) kernels.spread(...argumentsOf(tile), rows, ownRows(tile, means, 1, tools), out);
    else kernels.multiplyTransposed(...argumentsOf(tile), rows, stride, out);
    return out;
  },
});
export type ColumnSums = MessageOf<typeof columnSums>;
