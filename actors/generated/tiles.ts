/**
 * Tiles of generated rows. A host makes each row of a partition once for all its cells of that partition, a run of rows
 * at a time, and keeps only their columns. So no entry crosses the bus.
 */
import * as v from 'valibot';
import { realsOf, type Reals } from '../../src/kernels/kernels.js';
import { answerOf, Count, handler, ValueName, type MessageOf } from '../../src/runtime/actor.js';
import { rangeOf } from '../../src/runtime/group.js';
import { indicesOf, tileOf, TileShape } from '../cell/hold-batch.js';
import { columnOf, Line, rowOf } from '../cell/lines.js';
import { makeRows } from './rows.js';
import { Generator } from './source.js';

/** A run numbers its rows in 16 bits. */
const RUN = { mostRows: 1 << 16, entries: 1 << 21 };

/** Some rows' entries, by block and then by row. */
interface Run {
  firstBlock: number;
  /** Where each block's entries begin, and then their number. */
  offsets: Uint32Array;
  length: number;
  rows: Uint16Array;
  columns: Uint32Array;
  values: Reals;
}

const makeRun = handler({
  schema: v.object({
    type: v.literal('make-run'),
    generator: Generator,
    shape: TileShape,
    rows: v.tuple([Count, Count]),
    blocks: v.tuple([Count, Count]),
  }),
  needs: () => null,
  effort: () => Infinity,
  run({ generator, shape, rows, blocks: [firstBlock, endBlock] }, _, tools): Run {
    const { allocate, group } = tools;
    const extents = Array.from({ length: endBlock - firstBlock }, (_, k) =>
      indicesOf(shape, group.columns, firstBlock + k),
    );
    const edges = Uint32Array.from([extents[0].lowest, ...extents.map(({ beyond }) => beyond)]);
    const [lowest, beyond] = [edges[0], edges[extents.length]];
    const { starts, columns, values, entries } = makeRows(generator, rows, [lowest, beyond], tools);

    const [blocks, offsets] = [allocate(Uint16Array, entries), new Uint32Array(extents.length + 1)];
    const perIndex = extents.length / (beyond - lowest);
    for (let k = 0; k < entries; k++) {
      let block = Math.floor((columns[k] - lowest) * perIndex);
      // Blocks are of nearly one size, so the guess is seldom wrong.
      while (columns[k] < edges[block]) block--;
      while (columns[k] >= edges[block + 1]) block++;
      offsets[(blocks[k] = block) + 1]++;
    }
    for (let block = 1; block < offsets.length; block++) offsets[block] += offsets[block - 1];

    const run = {
      firstBlock,
      offsets,
      length: starts.length - 1,
      rows: allocate(Uint16Array, entries),
      columns: allocate(Uint32Array, entries),
      values: allocate<Reals>(realsOf(shape.precision), entries),
    };
    const next = offsets.slice();
    for (let row = 0, k = 0; row < run.length; row++) {
      for (; k < starts[row + 1]; k++) {
        const at = next[blocks[k]]++;
        run.rows[at] = row;
        run.columns[at] = columns[k];
        run.values[at] = values[k];
      }
    }
    return run;
  },
});

const makeTile = handler({
  schema: v.object({
    type: v.literal('make-tile'),
    generator: Generator,
    shape: TileShape,
    /** The survey. A run that some cell never takes is let go with it. */
    shards: ValueName,
    /** Rows are dealt out as those of a file are. */
    rows: Count,
    batches: Count,
    batch: Count,
    nonzeros: Count,
  }),
  needs({ generator, shape, shards, rows, batches, batch, nonzeros }, self) {
    const [start, end] = rangeOf(rows, self.group.rows * batches, rowOf(self) * batches + batch);
    const line = Line.row(self.group.name, rowOf(self));
    const local = [...new Set([...line.localPositions(self), columnOf(self)])];
    const blocks = [Math.min(...local), Math.max(...local) + 1];
    const rowsARun = Math.min(RUN.mostRows, Math.ceil((RUN.entries * rows) / nonzeros));
    return Array.from({ length: Math.ceil((end - start) / rowsARun) }, (_, k) => {
      const rows = [start + k * rowsARun, Math.min(end, start + (k + 1) * rowsARun)];
      const message = { type: 'make-run', generator, shape, rows, blocks };
      return answerOf<Run>(line.cellAt(local[k % local.length]), message, shards, local.length);
    });
  },
  run({ shape }, runs, tools) {
    const length = runs.reduce((sum, run) => sum + run.length, 1);
    const starts = tools.allocate(Uint32Array, length);
    let [first, total] = [1, (starts[0] = 0)];
    const pieces = runs.map(({ firstBlock, offsets, length, rows, columns, values }) => {
      const [from, to] = offsets.subarray(columnOf(tools) - firstBlock);
      const counts = starts.subarray(first, (first += length)).fill(0);
      for (let k = from; k < to; k++) counts[rows[k]]++;
      let sum = total;
      for (let row = 0; row < length; row++) counts[row] = sum += counts[row];
      total = sum;
      return { columns: columns.subarray(from, to), values: values.subarray(from, to) };
    });
    return tileOf(starts, pieces, shape, tools);
  },
});
export type MakeTile = MessageOf<typeof makeTile>;

export const generatedHandlers = [makeRun, makeTile];
