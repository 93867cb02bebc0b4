/** Products with the grid's matrix: scores are sums along rows of cells, and gradients are sums down columns. */
import * as v from 'valibot';
import { concatenated, copyInto, firstAtLeast } from '../../src/kernels/arrays.js';
import { realsOf, type Reals } from '../../src/kernels/kernels.js';
import { typeOf, type ArrayType } from '../../src/kernels/typed-arrays.js';
import {
  answerOf,
  Count,
  handler,
  partOf,
  ValueName,
  type MessageOf,
  type Need,
  type Tools,
} from '../../src/runtime/actor.js';
import { Grid, Stride } from '../schemas.js';
import { blockAt, blocksAColumn } from './columns.js';
import { ownWeights, rowsFor, weightsFor } from './inputs.js';
import { addressOf, columnOf, halvesOf, isLeaf, Line, rowOf, Span } from './lines.js';
import { columnMapOf, type Merge } from './column-maps.js';
import { slicedSum, treeSum } from './slices.js';
import { argumentsOf, type Tile } from './tile.js';

/**
 * A stored entry costs more than its few bytes suggest: it is a scattered read or write. A sum costs less, so it goes
 * before the cells that wait, and their results do not pile up.
 */
const productEffort = (message: Span & { stride: number }, bytes: number) =>
  isLeaf(message) ? bytes * (1 + message.stride / 4) : bytes / 2;

/** The scores of one example partition that come from feature partitions [from, to). */
const scores = handler({
  schema: v.object({
    type: v.literal('scores'),
    grid: Grid,
    lifted: ValueName,
    /** Rows where this is 0 are not worked out. */
    mask: v.nullable(ValueName),
    stride: Stride,
    ...Span.entries,
  }),
  needs(message, self) {
    const { grid, lifted, stride } = message;
    if (isLeaf(message))
      return {
        tile: partOf<Tile>(grid.matrix, self.index),
        lifted: weightsFor(self, grid, lifted, stride),
        mask: message.mask === null ? null : partOf<Float64Array>(message.mask, rowOf(self)),
      };
    const row = Line.row(grid.cells, rowOf(self));
    return row.termsOf(self, message).map((span) => ({
      ...span,
      value: answerOf<Reals>(row.delegate(self, span), { ...message, ...span }),
    }));
  },
  effort: productEffort,
  run({ grid, stride }, input, tools) {
    if (Array.isArray(input)) return treeSum(input, tools);
    const { tile, lifted, mask } = input;
    const out = tools.allocate<Reals>(realsOf(grid.scoresIn), (tile.starts.length - 1) * stride);
    const wide = out instanceof Float64Array ? out : tools.allocate(Float64Array, out.length);
    const weights = ownWeights(tile, lifted, stride, tools);
    if (mask) tools.kernels.multiplySome(...argumentsOf(tile), weights, stride, wide, mask);
    else tools.kernels.multiply(...argumentsOf(tile), weights, stride, wide);
    return wide === out ? out : copyInto(out, wide);
  },
});
export type Scores = MessageOf<typeof scores>;

export const scoresInSlices = slicedSum<Scores>('scores', scores.schema, 'row');

type Node<Sums, ColumnMap> = { sums: Sums } | { halves: Node<Sums, ColumnMap>[]; merge: ColumnMap };

function sumOfNode(node: Node<Reals, Merge>, stride: number, tools: Tools): Reals {
  if ('sums' in node) return node.sums;
  const [[left, right], { sides }] = [node.halves.map((half) => sumOfNode(half, stride, tools)), node.merge];
  const fresh = (length: number) => tools.allocate(typeOf(left) as ArrayType<Reals>, length);
  // The sum of a half that has halves was made here, so it may be written over.
  const made = [left, right].find((_, side) => 'halves' in node.halves[side]);
  const sum = sides ? fresh(sides.length * stride) : (made ?? fresh(left.length));
  if (sides) tools.kernels.mergeSums(left, right, sides, stride, sum);
  else tools.kernels.add(left, right, sum);
  return sum;
}

const SumsDown = {
  grid: Grid,
  rows: ValueName,
  means: v.nullable(ValueName),
  stride: Stride,
  ...Span.entries,
};

/**
 * Xᵀ rows over example partitions [from, to), for the rows of their column map. With `means`, `rows` are row weights
 * and the answer is the spread of each column instead, at a stride of 2.
 */
const columnSums = handler({
  schema: v.object({ type: v.literal('column-sums'), ...SumsDown }),
  needs(message, self) {
    const { grid, means, stride } = message;
    if (isLeaf(message)) {
      return {
        tile: partOf<Tile>(grid.matrix, self.index),
        rows: rowsFor(self, grid, message.rows, means === null ? stride : 1),
        means: means === null ? null : weightsFor(self, grid, means, 1),
      };
    }
    const column = Line.column(grid.cells, columnOf(self));
    const terms = column.termsOf(self, message);
    const nodeOf = (span: Span): Node<Need<Reals>, Need<Merge>> =>
      terms.some(({ from, to }) => from === span.from && to === span.to)
        ? { sums: answerOf<Reals>(column.delegate(self, span), { ...message, ...span }) }
        : { halves: halvesOf(span).map(nodeOf), merge: columnMapOf(self, column, grid.matrix, span) };
    return { node: nodeOf(message) };
  },
  effort: productEffort,
  run({ grid, stride }, input, tools) {
    const [{ kernels, allocate }, type] = [tools, realsOf(grid.weightsIn)];
    if (input.node) return sumOfNode(input.node, stride, tools);
    const { tile, rows, means } = input;
    const out = allocate(Float64Array, tile.columnMap.length * stride);
    if (means) kernels.spread(...argumentsOf(tile), rows, ownWeights(tile, means, 1, tools), out);
    else kernels.multiplyTransposed(...argumentsOf(tile), rows, stride, out);
    return concatenated<Reals>(type, [out], allocate);
  },
});
export type ColumnSums = MessageOf<typeof columnSums>;

/** What one block has of those: the sums for the column of ones, and for its rows of the column map. */
export interface BlockSums {
  ones: Reals;
  sums: Reals;
}

const blockSums = handler({
  schema: v.object({ type: v.literal('block-sums'), ...SumsDown, block: Count }),
  needs: ({ grid, rows, means, stride, from, to }, self) => ({
    all: answerOf<Reals>(
      addressOf(self),
      { type: 'column-sums', grid, rows, means, stride, from, to },
      rows,
      blocksAColumn(grid),
    ),
    columnMap: columnMapOf(self, Line.column(grid.cells, columnOf(self)), grid.matrix, { from, to }),
  }),
  effort: () => 0,
  run({ grid, block, stride }, { all, columnMap: { rows } }): BlockSums {
    const { start, end } = blockAt(grid, block);
    const [first, last] = [start, end].map((position) => stride * firstAtLeast(rows, position + 1));
    return { ones: all.slice(0, stride), sums: all.subarray(first, last) };
  },
});

export const productHandlers = [scores, ...scoresInSlices.handlers, columnSums, blockSums];
