/** What a product brings to a cell. A host fetches it once for all its cells of a line. */
import * as v from 'valibot';
import { concatenated, copyInto, sum } from '../../src/kernels/arrays.js';
import { realsOf, type Reals } from '../../src/kernels/kernels.js';
import {
  answerOf,
  Count,
  handler,
  isLocal,
  partOf,
  pieceOf,
  ValueName,
  type Inputs,
  type ActorContext,
  type Tools,
} from '../../src/runtime/actor.js';
import { groupNamed, rangeOf } from '../../src/runtime/group.js';
import { Grid, Precision, Stride } from '../schemas.js';
import { blockAt, blocksAColumn, blocksOfColumn, teamSize, type BlockOfColumn } from './columns.js';
import { addressOf, columnOf, Line, rowOf, Span } from './lines.js';
import { isRun, columnMapInBlock, shareOf } from './column-maps.js';
import { Slice, sliceOf, slicersOf } from './slices.js';
import type { Tile } from './tile.js';

const Picking = { grid: Grid, lifted: ValueName, stride: Stride, spans: v.array(Span) };
type Picking = v.InferOutput<v.ObjectSchema<typeof Picking, undefined>>;

/** A block's share of the offset, and its weights that some cells use. */
interface Picked {
  offset: Float64Array;
  weights: Reals;
}

const toPick = ({ grid, lifted, spans }: Picking, block: BlockOfColumn) => ({
  lifted: partOf<Float64Array>(lifted, block.index),
  positions: columnMapInBlock(grid, block, spans),
  start: block.start,
});

function pickFrom(
  { lifted, positions, start }: Inputs<ReturnType<typeof toPick>>,
  { grid, stride }: Picking,
  tools: Tools,
): Picked {
  const [offset, length] = [lifted.slice(0, stride), positions.length * stride];
  const from = (positions[0] - start) * stride;
  if (isRun(positions))
    return {
      offset,
      weights: concatenated<Reals>(
        realsOf(grid.weightsIn),
        [lifted.subarray(from, from + length)],
        tools.allocate,
      ),
    };
  const weights = tools.allocate<Reals>(realsOf(grid.weightsIn), length);
  tools.kernels.gather(lifted, positions, start, stride, weights);
  return { offset, weights };
}

/** For a block actor. */
export const pick = handler({
  schema: v.object({ type: v.literal('pick'), ...Picking }),
  needs: (message, { index }) => toPick(message, blockAt(message.grid, index)),
  run: (message, inputs, tools) => pickFrom(inputs, message, tools),
});

/** The offset and the weights of the column map that some of a column's cells share. */
const columnWeights = handler({
  schema: v.object({ type: v.literal('column-weights'), ...Picking }),
  needs: (message, self) =>
    blocksOfColumn(message.grid, columnOf(self)).map((block) => {
      const address = { group: message.grid.blocks, index: block.index };
      return isLocal(self, address)
        ? toPick(message, block)
        : pieceOf<Picked>(address, { ...message, type: 'pick' }, [message.lifted, message.grid.matrix]);
    }),
  run(message, blocks, tools) {
    const { stride, grid } = message;
    const lengths = blocks.map((each) =>
      'weights' in each ? each.weights.length : each.positions.length * stride,
    );
    const all = tools.allocate(Float64Array, stride + sum(lengths)).fill(0, 0, stride);
    let at = stride;
    blocks.forEach((each, k) => {
      const [offset, into] = [
        'weights' in each ? each.offset : each.lifted,
        all.subarray(at, (at += lengths[k])),
      ];
      for (let place = 0; place < stride; place++) all[place] += offset[place];
      if ('weights' in each) copyInto(into, each.weights);
      else if (grid.weightsIn === 'f64' && !isRun(each.positions))
        tools.kernels.gather(each.lifted, each.positions, each.start, stride, into);
      else copyInto(into, pickFrom(each, message, tools).weights);
    });
    return all;
  },
});

const Relay = v.object({
  type: v.literal('relay-weights'),
  grid: Grid,
  lifted: ValueName,
  stride: Stride,
  rank: Count,
});
type Relay = v.InferOutput<typeof Relay>;

/** The weights of the whole column, for the host of that rank: from the one above it in its team, or from the blocks. */
function relayedTo(self: ActorContext, message: Relay) {
  const [{ grid, lifted, stride, rank }, column] = [message, Line.column(message.grid.cells, columnOf(self))];
  const [{ firsts }, above] = [column.hosting(self), rank & (rank - 1)];
  const cellOf = (host: number) => column.cellAt(firsts.at(host) ?? 0);
  if (rank % teamSize(self, grid, columnOf(self), stride) > 0)
    return answerOf<Float64Array>(
      cellOf(above),
      { type: 'relay-weights', grid, lifted, stride, rank: above },
      lifted,
    );
  return answerOf<Float64Array>(
    cellOf(rank),
    { type: 'column-weights', grid, lifted, stride, spans: [column.whole] },
    lifted,
  );
}

const relayWeights = handler({
  schema: Relay,
  needs: (message, self) => relayedTo(self, message),
  effort: () => 0,
  run: (_, weights) => weights,
});

const cellsIn = (spans: Span[]) => sum(spans.map(({ from, to }) => to - from));

/** The spans of this host's cells in a line. A cell that is moving away goes by itself. */
function localSpans(self: ActorContext, line: Line, position: number): Span[] {
  return isLocal(self, addressOf(self)) ? line.hosting(self).local : [{ from: position, to: position + 1 }];
}

/** With no positions, they are those of the cell's own column map. */
export function weightsFor(self: ActorContext, grid: Grid, lifted: ValueName, stride: number) {
  const column = columnOf(self);
  const line = Line.column(grid.cells, column);
  if (
    blocksAColumn(grid) === 1 &&
    grid.weightsIn === 'f64' &&
    isLocal(self, { group: grid.blocks, index: column })
  )
    return { all: partOf<Float64Array>(lifted, column), positions: null };
  if (teamSize(self, grid, column, stride) > 1) {
    const rank = Math.max(0, line.hosting(self).rank);
    const all = relayedTo(self, { type: 'relay-weights', grid, lifted, stride, rank });
    return { all, positions: shareOf(self, grid.matrix, [line.whole]) };
  }
  const spans = localSpans(self, line, rowOf(self));
  const message = { type: 'column-weights', grid, lifted, stride, spans };
  return {
    all: answerOf<Float64Array>(line.cellAt(spans[0].from), message, lifted, cellsIn(spans)),
    positions: cellsIn(spans) > 1 ? shareOf(self, grid.matrix, spans) : null,
  };
}

export function ownWeights(
  tile: Tile,
  { all, positions }: Inputs<ReturnType<typeof weightsFor>>,
  stride: number,
  tools: Tools,
) {
  if (all.length === tile.columnMap.length * stride) return all;
  const own = tools.allocate(Float64Array, tile.columnMap.length * stride);
  tools.kernels.gather(all, positions ?? tile.columnMap, 0, stride, own);
  return own;
}

const SliceOfRows = { rows: ValueName, precision: Precision, ...Slice };

/** For an examples actor: a slice of its part of a vector. */
export const sliceRows = handler({
  schema: v.object({ type: v.literal('slice-rows'), ...SliceOfRows }),
  needs: ({ rows }, { index }) => partOf<Float64Array>(rows, index),
  effort: ({ precision, slices }, bytes) => (precision === 'f64' ? 0 : bytes / slices),
  run: (message, part, { allocate }) =>
    concatenated<Reals>(realsOf(message.precision), [sliceOf(part, message)], allocate),
});

const relayRows = handler({
  schema: v.object({ type: v.literal('relay-rows'), examples: Grid.entries.examples, ...SliceOfRows }),
  needs: ({ examples, ...slice }, self) =>
    answerOf<Reals>({ group: examples, index: rowOf(self) }, { ...slice, type: 'slice-rows' }, slice.rows),
  effort: () => 0,
  run: (_, slice) => slice,
});

const RowsOfLine = v.object({ type: v.literal('rows-of-line'), grid: Grid, rows: ValueName, stride: Stride });

/** How many numbers an example partition has of a vector. */
export function partitionLength({ cells, rows }: Grid, partition: number, stride: number): number {
  const [start, end] = rangeOf(rows, groupNamed(cells).rows, partition);
  return (end - start) * stride;
}

function relaysFor(self: ActorContext, grid: Grid, stride: number) {
  const row = rowOf(self);
  if (isLocal(self, { group: grid.examples, index: row })) return [];
  return slicersOf(self, Line.row(grid.cells, row), partitionLength(grid, row, stride), self.group.rows);
}

const rowsOfLine = handler({
  schema: RowsOfLine,
  needs({ grid, rows, stride }, self) {
    const [relays, { examples, scoresIn: precision }] = [relaysFor(self, grid, stride), grid];
    const whole = { type: 'slice-rows', rows, precision, slice: 0, slices: 1 };
    if (relays.length === 0) return [answerOf<Reals>({ group: examples, index: rowOf(self) }, whole)];
    const message = { ...whole, type: 'relay-rows', examples, slices: relays.length };
    return relays.map((cell, slice) => answerOf<Reals>(cell, { ...message, slice }));
  },
  run: (_, slices, { allocate }) => concatenated(Float64Array, slices, allocate),
});

/** The part of a vector over the examples that goes with this cell's rows. */
export function rowsFor(self: ActorContext, grid: Grid, rows: ValueName, stride: number) {
  if (grid.scoresIn === 'f64' && relaysFor(self, grid, stride).length === 0)
    return partOf<Float64Array>(rows, rowOf(self));
  const line = Line.row(grid.cells, rowOf(self));
  const spans = localSpans(self, line, columnOf(self));
  return answerOf<Float64Array>(
    line.cellAt(spans[0].from),
    { type: 'rows-of-line', grid, rows, stride },
    rows,
    cellsIn(spans),
  );
}

export const inputHandlers = [columnWeights, relayWeights, relayRows, rowsOfLine];
