/** A table's file in any format: its columns' names, and how it is cut into pieces. Only its ends are read here. */
import { InputError } from '../../errors.js';
import type { Format } from '../detect.js';
import { readRange, type Input } from '../input.js';
import { splitAtLines } from '../lines.js';
import { byteRangeOf, readNpyHeader } from '../npy.js';
import { sniffDialect } from './dialect.js';
import type { Expected } from './header.js';
import type { RowOptions } from './options.js';
import { readParquetFooter, type RowGroup } from './parquet.js';
import { recordsOf, type Layout, type Piece } from './pieces.js';
import { RowFault, type Records } from './records.js';

export interface TableFile {
  input: Input;
  layout: Layout;
  /** As they are written, or null if the file has none. */
  header: string[] | null;
  linesAbove: number;
  startsByCounting?: boolean;
  /** What was made of the file, for the user to know. */
  notices: string[];
  /** Pieces of about this size. Those of text end at line breaks, which may still be inside quotes. */
  split(targetBytes: number): Promise<Piece[]>;
}

type Opened = Pick<TableFile, 'layout' | 'header' | 'split'> & Partial<TableFile>;

async function openText(input: Input, options: RowOptions, expected: Expected): Promise<Opened> {
  const { start, end, ...dialect } = await sniffDialect(input, options, expected);
  const split = async (targetBytes: number) =>
    (await splitAtLines(input, targetBytes, [start, end])).map((range) => ({ spans: [range], groups: [] }));
  return { ...dialect, header: dialect.layout.header, split };
}

async function openNpy(input: Input): Promise<Opened> {
  const stored = await readNpyHeader(input, true);
  const { rows, columns, type, byColumn } = stored;
  const spansOf = (from: number, to: number) =>
    byColumn
      ? Array.from({ length: columns }, (_, k) =>
          byteRangeOf({ ...stored, columns: 1 }, k * rows + from, k * rows + to),
        )
      : [byteRangeOf(stored, from, to)];
  const split = (targetBytes: number) => {
    const step = Math.min(rows, Math.ceil((targetBytes / input.size) * rows));
    const pieces: Piece[] = [];
    for (let from = 0; from < rows && columns > 0; from += step)
      pieces.push({ spans: spansOf(from, Math.min(rows, from + step)), groups: [] });
    return Promise.resolve(pieces);
  };
  return { layout: { format: 'npy', width: columns, type }, header: null, split };
}

function spanOf(groups: RowGroup[]): [number, number] {
  const chunks = groups.flatMap((group) => group.chunks.filter((chunk) => chunk !== null));
  const end = chunks.reduce((most, chunk) => Math.max(most, chunk[1]), 0);
  return [chunks.reduce((least, chunk) => Math.min(least, chunk[0]), end), end];
}

async function openParquet(input: Input): Promise<Opened> {
  const { layout, names, groups } = await readParquetFooter(input);
  const split = (targetBytes: number) => {
    const runs: RowGroup[][] = [];
    let runBytes = Infinity;
    for (const group of groups) {
      if (runBytes >= targetBytes) [runs[runs.length], runBytes] = [[], 0];
      runs[runs.length - 1].push(group);
      const [start, end] = spanOf([group]);
      runBytes += end - start;
    }
    return Promise.resolve(runs.map((run) => ({ spans: [spanOf(run)], groups: run })));
  };
  return { layout, header: names, split };
}

export async function openTable(
  input: Input,
  format: Format,
  options: RowOptions,
  expected: Expected = {},
): Promise<TableFile> {
  const open = format === 'npy' ? openNpy : format === 'parquet' ? openParquet : openText;
  return { input, linesAbove: 0, notices: [], ...(await open(input, options, expected)) };
}

/** A line of the table's rows, from 1, as messages give it. */
export const placeIn = ({ input, layout, linesAbove }: TableFile, line: number) =>
  layout.format === 'text' ? `${input.name}:${linesAbove + line}` : `${input.name}, row ${line}`;

/** Reads the table in this process. `visit` may throw a RowFault. */
export async function forEachRow(
  file: TableFile,
  visit: (row: Records) => void,
  isDone = () => false,
): Promise<void> {
  for (const piece of await file.split(file.input.size + 1)) {
    const bytes = await Promise.all(piece.spans.map((span) => readRange(file.input, ...span)));
    const records = recordsOf(file.layout, piece, bytes);
    try {
      while (!isDone() && records.next()) visit(records);
    } catch (error) {
      throw error instanceof RowFault
        ? new InputError(`${placeIn(file, records.line)}: ${error.message}`)
        : error;
    }
  }
}
