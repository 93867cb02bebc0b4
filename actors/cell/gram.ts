/** XᵀDX on the grid. Each example partition adds up its own rows, and the fixed tree adds up the partitions. */
import * as v from 'valibot';
import { rowStart } from '../../src/kernels/kernels.js';
import { forEachRow } from '../../src/kernels/typescript/sparse.js';
import {
  answerOf,
  Count,
  handler,
  partOf,
  ValueName,
  type MessageOf,
  type Tools,
} from '../../src/runtime/actor.js';
import { groupNamed, GroupName } from '../../src/runtime/group.js';
import { Stride } from '../schemas.js';
import { rangeOfColumn } from './columns.js';
import { isLeaf, Line } from './lines.js';
import { slicedSum, treeSum } from './slices.js';
import { argumentsOf, type Tile } from './tile.js';

/** Products of two columns need both in one place: this is a row of cells as one tile. */
const wholeRows = handler({
  schema: v.object({
    type: v.literal('whole-rows'),
    matrix: ValueName,
    cells: GroupName,
    length: Count,
    blocks: Count,
  }),
  needs({ matrix, cells }, { index }) {
    const { columns } = groupNamed(cells);
    return Array.from({ length: columns }, (_, column) => partOf<Tile>(matrix, index * columns + column));
  },
  effort: (_, bytes) => 4 * bytes,
  run({ length, blocks }, tiles, { allocate }): Tile {
    const starts = allocate(Uint32Array, tiles[0].starts.length).fill(0);
    for (const tile of tiles) tile.starts.forEach((start, row) => (starts[row] += start));
    const [next, entries] = [starts.slice(), starts[starts.length - 1]];
    const [columns, values] = [allocate(Uint32Array, entries), allocate(Float64Array, entries)];
    tiles.forEach((tile, column) => {
      const before = rangeOfColumn({ length, blocks }, tiles.length, column)[0] - 1;
      forEachRow(tile.starts, tile.values, (row, from, to, own, first) => {
        for (let k = from; k < to; k++) {
          columns[next[row]] = before + tile.columnMap[tile.columns ? tile.columns[k] : k - from + 1];
          values[next[row]++] = own ? own[k - first] : 1;
        }
      });
    });
    return { starts, columns, values, columnMap: Uint32Array.from({ length }, (_, j) => j && j + 1) };
  },
});
export type WholeRows = MessageOf<typeof wholeRows>;

export const GramTerms = v.object({
  /** Tiles of whole rows, and the column of cells that has them. */
  matrix: ValueName,
  cells: GroupName,
  /** The features and the intercept. */
  size: Count,
  curvatures: ValueName,
  stride: Stride,
  /** For a loss that couples a row's scores, Σ c of each row. D is then diag(c) − c cᵀ / Σ c. */
  totals: v.nullable(ValueName),
  /** Rows with less than this share of their partition's mean curvature are left out. */
  leastShare: v.number(),
});
export type GramTerms = v.InferOutput<typeof GramTerms>;

/** Element (a, b) of each row's D. */
function weightsOf(c: Float64Array, totals: Float64Array | null, { a, b, terms }: Gram, { allocate }: Tools) {
  const { stride, leastShare } = terms;
  if (stride === 1 && leastShare === 0) return c;
  const weights = allocate(Float64Array, c.length / stride);
  let sum = 0;
  for (let row = 0, first = 0; row < weights.length; row++, first += stride) {
    const own = c[first + a];
    if (!totals || own === 0) weights[row] = own;
    else if (a !== b) weights[row] = -own * (c[first + b] / totals[row]);
    else {
      let others = totals[row] - own;
      // The difference would lose a class that is nearly certain.
      if (others < own) {
        others = 0;
        for (let k = 0; k < stride; k++) if (k !== a) others += c[first + k];
      }
      weights[row] = own * (others / totals[row]);
    }
    sum += weights[row];
  }
  const least = (leastShare * sum) / weights.length;
  if (least > 0) for (let row = 0; row < weights.length; row++) if (weights[row] < least) weights[row] = 0;
  return weights;
}

const Gram = v.object({
  type: v.literal('gram'),
  terms: GramTerms,
  a: Count,
  b: Count,
  from: Count,
  to: Count,
});
export type Gram = v.InferOutput<typeof Gram>;

/** The packed matrix for scores a and b, over example partitions [from, to). */
const gram = handler({
  schema: Gram,
  needs(message, self) {
    const { matrix, cells, curvatures, totals } = message.terms;
    if (isLeaf(message)) {
      return {
        tile: partOf<Tile>(matrix, self.index),
        curvatures: partOf<Float64Array>(curvatures, self.index),
        totals: totals === null ? null : partOf<Float64Array>(totals, self.index),
      };
    }
    const column = Line.column(cells, 0);
    return column.termsOf(self, message).map((span) => ({
      ...span,
      value: answerOf<Float64Array>(column.delegate(self, span), { ...message, ...span }),
    }));
  },
  effort: (message, bytes) => (isLeaf(message) ? 4 * bytes + 4 * message.terms.size ** 2 : bytes / 4),
  run(message, input, tools) {
    if (Array.isArray(input)) return treeSum(input, tools);
    const out = tools.allocate(Float64Array, rowStart(message.terms.size));
    const { tile, curvatures, totals } = input;
    const positions = tile.columnMap.map((row) => Math.max(0, row - 1));
    tools.kernels.gram(...argumentsOf(tile), weightsOf(curvatures, totals, message, tools), positions, out);
    return out;
  },
});

export const gramInSlices = slicedSum<Gram>('gram', Gram, 'column');

export const gramHandlers = [wholeRows, gram, ...gramInSlices.handlers];
