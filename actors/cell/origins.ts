/**
 * A column that lies far from 0 for its spread, such as a timestamp, loses its digits in every product. Its values are
 * therefore measured from an origin among them, which only the intercept notices.
 */
import * as v from 'valibot';
import { allocateColumns } from '../../src/formats/rows.js';
import { concatenated } from '../../src/kernels/arrays.js';
import { realsOf, type Reals } from '../../src/kernels/kernels.js';
import { uniform } from '../../src/kernels/random.js';
import { forEachRow } from '../../src/kernels/typescript/sparse.js';
import { answerOf, Count, handler, partOf, ValueName, type MessageOf } from '../../src/runtime/actor.js';
import { rangeOf } from '../../src/runtime/group.js';
import { Grid, Precision } from '../schemas.js';
import { blockAt, blocksOfColumn } from './columns.js';
import { denseIfWorthIt, piecesOf } from './layouts.js';
import { columnOf, Line } from './lines.js';
import type { Tile } from './tile.js';

const SAMPLE = { cells: 8, rows: 64 };
/** Spreads from 0. Nearer than this, XᵀX loses three digits at most. */
const FAR = 32;

interface Entries {
  rows: number;
  /** In the column of cells. */
  positions: Uint32Array;
  values: Float64Array;
}

/** The entries of up to `count` rows, one from each of as many equal stretches. */
export const sampleRows = handler({
  schema: v.object({ type: v.literal('sample-rows'), matrix: ValueName, count: Count }),
  needs: ({ matrix }, { index }) => partOf<Tile>(matrix, index),
  effort: () => 0,
  run({ count }, tile): Entries {
    const { starts, columns, columnMap } = tile;
    const [rows, pieces] = [Math.min(count, starts.length - 1), piecesOf(tile)];
    const [positions, values]: number[][] = [[], []];
    for (let i = 0, piece = 0, first = 0; i < rows; i++) {
      const [from, to] = rangeOf(starts.length - 1, rows, i);
      const row = from + Math.floor(uniform(0, i) * (to - from));
      for (let k = starts[row]; k < starts[row + 1]; k++) {
        while (piece < pieces.length && k >= first + pieces[piece].length) first += pieces[piece++].length;
        positions.push(columnMap[columns ? columns[k] : k - starts[row] + 1] - 1);
        values.push(pieces.at(piece)?.[k - first] ?? 1);
      }
    }
    return { rows, positions: Uint32Array.from(positions), values: Float64Array.from(values) };
  },
});

const medianOf = (values: Float64Array) => values.sort().at((values.length - 1) >> 1);

/** The median if it is far from 0, or else 0. Medians take no notice of stray cells. */
function originOf(stored: number[], rows: number): number {
  const values = new Float64Array(rows);
  values.set(stored);
  const median = medianOf(values) ?? 0;
  // A column that seems constant is taken for an indicator, unless it is too large for one.
  const spread = medianOf(values.map((x) => Math.abs(x - median)).filter(Boolean)) ?? 1;
  return Math.abs(median) > FAR * spread ? median : 0;
}

/** Those of the positions [start, end), counted from there. */
function within({ rows, positions, values }: Entries, start: number, end: number): Entries {
  const isIn = (_: number, k: number) => positions[k] >= start && positions[k] < end;
  return {
    rows,
    positions: positions.filter(isIn).map((position) => position - start),
    values: values.filter(isIn),
  };
}

/** For a block actor: each of its features' origin. */
export const findOrigins = handler({
  schema: v.object({ type: v.literal('find-origins'), grid: Grid }),
  needs({ grid }, { index }) {
    const [{ matrix }, column] = [grid, Line.column(grid.cells, blockAt(grid, index).column)];
    const asked = Math.min(SAMPLE.cells, column.length);
    const message = { type: 'sample-rows', matrix, count: Math.ceil(SAMPLE.rows / asked) };
    return Array.from({ length: asked }, (_, i) =>
      answerOf<Entries>(column.cellAt(rangeOf(column.length, asked, i)[0]), message),
    );
  },
  run({ grid }, ofColumn, { index, allocate }) {
    const { start, end } = blockAt(grid, index);
    const samples = ofColumn.map((entries) => within(entries, start, end));
    const origins = allocate(Float64Array, end - start).fill(0);
    const rows = samples.reduce((sum, sample) => sum + sample.rows, 0);
    // Until the last loop, `origins` counts each column's entries.
    for (const { positions } of samples) for (const position of positions) origins[position]++;
    const full = new Map<number, number[]>();
    for (const { positions, values } of samples) {
      positions.forEach((position, k) => {
        if (2 * origins[position] < rows) return;
        if (!full.get(position)?.push(values[k])) full.set(position, [values[k]]);
      });
    }
    for (const { positions } of samples) for (const position of positions) origins[position] = 0;
    for (const [position, values] of full) origins[position] = originOf(values, rows);
    return origins;
  },
});
export type FindOrigins = MessageOf<typeof findOrigins>;

/** The tile with each column measured from its origin. A column that has one is stored in every row. */
export const shift = handler({
  schema: v.object({ type: v.literal('shift'), grid: Grid, origins: ValueName, precision: Precision }),
  needs: ({ grid, origins }, self) => ({
    tile: partOf<Tile>(grid.matrix, self.index),
    parts: blocksOfColumn(grid, columnOf(self)).map(({ index }) => partOf<Float64Array>(origins, index)),
  }),
  effort: (_, bytes) => 4 * bytes,
  run({ precision }, { tile, parts }, { allocate }): Tile {
    const origins = concatenated(Float64Array, parts, allocate);
    const moved: number[] = [];
    origins.forEach((origin, position) => origin !== 0 && moved.push(position + 1));
    if (moved.length === 0) return tile;
    const columnMap = Uint32Array.from(new Set([...tile.columnMap, ...moved])).sort();
    const numbers = new Uint32Array(origins.length + 1);
    columnMap.forEach((row, number) => (numbers[row] = number));

    const rows = tile.starts.length - 1;
    const most = tile.starts[rows] + rows * moved.length;
    const starts = allocate(Uint32Array, rows + 1);
    const columns = allocateColumns(columnMap.length, most, allocate);
    const values = allocate<Reals>(realsOf(precision), most);
    let at = (starts[0] = 0);
    const put = (place: number, value: number) => {
      columns[at] = numbers[place];
      values[at++] = value - origins[place - 1];
    };
    forEachRow(tile.starts, tile.values, (row, from, to, own, first) => {
      let next = 0;
      for (let k = from; k < to; k++) {
        const place = tile.columnMap[tile.columns ? tile.columns[k] : k - from + 1];
        for (; next < moved.length && moved[next] <= place; next++)
          if (moved[next] < place) put(moved[next], 0);
        put(place, own ? own[k - first] : 1);
      }
      while (next < moved.length) put(moved[next++], 0);
      starts[row + 1] = at;
    });
    const shifted = { starts, columns: columns.subarray(0, at), values: values.subarray(0, at), columnMap };
    return tile.columns ? shifted : denseIfWorthIt(shifted, allocate);
  },
});
export type Shift = MessageOf<typeof shift>;
