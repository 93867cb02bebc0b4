/** A piece is some whole rows of a table's file: what one shard reads. */
import * as v from 'valibot';
import { NUMBER_TYPES, numbersIn, type NumberType } from '../npy.js';
import type { Marks } from './cells.js';
import { DelimitedRecords, TextLayout } from './delimited.js';
import { parquetBlocks, ParquetLayout, RowGroup } from './parquet.js';
import { ValueRecords, type Records, type ValueBlock } from './records.js';

const NpyLayout = v.object({
  format: v.literal('npy'),
  width: v.number(),
  type: v.picklist(Object.keys(NUMBER_TYPES) as NumberType[]),
});

export const Layout = v.variant('format', [TextLayout, ParquetLayout, NpyLayout]);
export type Layout = v.InferOutput<typeof Layout>;

export const Piece = v.object({
  /** One range of bytes, or one for each column of an array that is stored by columns. */
  spans: v.array(v.tuple([v.number(), v.number()])),
  groups: v.array(RowGroup),
});
export type Piece = v.InferOutput<typeof Piece>;

export const marksIn = (layout: Layout): Marks =>
  layout.format === 'text' ? layout.marks : { decimal: '.', doubted: ',' };

function npyBlock(type: NumberType, width: number, spans: Uint8Array[]): ValueBlock {
  const runs = spans.map((bytes) => numbersIn(bytes, type));
  const [all] = runs;
  return runs.length === 1
    ? { rows: all.length / (width || 1), at: (row, column) => all[row * width + column] }
    : { rows: all.length, at: (row, column) => runs[column][row] };
}

/** `bytes` has the contents of each of the piece's spans. */
export function recordsOf(layout: Layout, { spans, groups }: Piece, bytes: Uint8Array[]): Records {
  if (layout.format === 'text') return new DelimitedRecords(bytes[0], layout);
  return new ValueRecords(
    layout.width,
    layout.format === 'npy'
      ? [npyBlock(layout.type, layout.width, bytes)].values()
      : parquetBlocks(layout, groups, bytes[0], spans[0][0]),
  );
}
