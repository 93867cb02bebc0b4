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

    const run = {
      firstBlock,
      offsets: new Uint32Array(edges.length),
      length: starts.length - 1,
      rows: allocate(Uint16Array, entries),
      columns: allocate(Uint32Array, entries),
      values: allocate<Reals>(realsOf(shape.precision), entries),
    };
    tools.kernels.dealEntries(starts, columns, values, edges, run.offsets, run.rows, run.columns, run.values);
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
      tools.kernels.endRows(rows.subarray(from, to), total, starts.subarray(first, (first += length)));
      total += to - from;
      return { columns: columns.subarray(from, to), values: values.subarray(from, to) };
    });
    return tileOf(starts, pieces, shape, tools);
  },
});
export type MakeTile = MessageOf<typeof makeTile>;

export const generatedHandlers = [makeRun, makeTile];
