import * as v from 'valibot';
import { concatenated, joined } from '../../src/kernels/arrays.js';
import { handler, ValueName, type MessageOf } from '../../src/runtime/actor.js';
import { partitionLength } from '../cell/inputs.js';
import { Line } from '../cell/lines.js';
import { scoresInSlices, type Scores } from '../cell/products.js';
import { Grid, Stride } from '../schemas.js';
import { Deal, fromShards } from '../shard/deal.js';

export const labels = handler({
  schema: v.object({ type: v.literal('labels'), deal: Deal }),
  needs: ({ deal }, { index }) => fromShards<Float64Array>(deal, index, { type: 'labels' }),
  run: (_, pieces, { allocate }) => joined(pieces, allocate),
});
export type Labels = MessageOf<typeof labels>;

export const numbers = handler({
  schema: v.object({ type: v.literal('numbers'), of: v.picklist(['weights', 'offsets']), deal: Deal }),
  needs: ({ of, deal }, { index }) => fromShards<Float64Array>(deal, index, { type: 'numbers', of }),
  run: (_, pieces, { allocate }) => joined(pieces, allocate),
});
export type RowNumbers = MessageOf<typeof numbers>;

/** The partition's scores, added up along its row of cells. */
export const score = handler({
  schema: v.object({
    type: v.literal('score'),
    grid: Grid,
    lifted: ValueName,
    mask: v.nullable(ValueName),
    stride: Stride,
  }),
  needs({ grid, lifted, mask, stride }, self) {
    const row = Line.row(grid.cells, self.index);
    const message: Scores = { type: 'scores', grid, lifted, mask, stride, ...row.whole };
    return scoresInSlices.needs(
      self,
      row,
      message,
      lifted,
      partitionLength(grid, self.index, stride),
      self.group.size,
    );
  },
  effort: () => 0,
  run: (_, slices, { allocate }) => concatenated(Float64Array, slices, allocate),
});
export type Score = MessageOf<typeof score>;
