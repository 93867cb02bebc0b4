/** Parquet. The driver reads the footer, and each host decodes the row groups that it is given. */
import * as v from 'valibot';
import { messageOf } from '../../errors.js';
import { sum } from '../../kernels/arrays.js';
import { bytesOf, type Allocate } from '../../kernels/typed-arrays.js';
import { nestedFault, quote, RowFault } from '../format.js';
import type { ColumnBatch, Opening, Piece, Request, TableFile, TableFormat } from '../format.js';
import type { Input } from '../input.js';
import { Scratch } from './bytes.js';
import { Converter } from './converter.js';
import { readFooter, type ParquetField, type RowGroup } from './footer.js';
import { loadLibrary } from './library.js';
import { ColumnReader } from './pages.js';
import { isNested } from './types.js';

/** About what a value and its separator take as text. */
const VALUE_BYTES = 8;

/** `schema` has each column's Field, as JSON. */
const Layout = v.object({ format: v.literal('parquet'), width: v.number(), schema: v.array(v.string()) });
type Layout = v.InferOutput<typeof Layout>;

function spanOf(groups: RowGroup[]): [number, number] {
  const chunks = groups.flatMap((group) => group.chunks.filter((chunk) => chunk !== null));
  const end = chunks.reduce((most, chunk) => Math.max(most, chunk[1]), 0);
  return [chunks.reduce((least, chunk) => Math.min(least, chunk[0]), end), end];
}

/** Older checkpoints hash pieces that were cut by their size in the file. */
function sizeOf(group: RowGroup, isLegacy: boolean): number {
  const [start, end] = spanOf([group]);
  if (isLegacy) return end - start;
  return Math.max(end - start, group.unpackedBytes, VALUE_BYTES * group.rows * group.chunks.length);
}

/** A piece's details are, for each row group, its number of rows and then each column's Chunk. */
const pieceOf = (groups: RowGroup[]): Piece => ({
  spans: [spanOf(groups)],
  details: groups.map(({ rows, chunks }) => [rows, ...chunks.flatMap((chunk) => chunk ?? [0, 0, 0])]),
});

async function open(input: Input, { pieceBytes, isLegacy }: Opening): Promise<TableFile<Layout>> {
  await loadLibrary();
  const { names, schema, groups } = await readFooter(input);
  const runs: RowGroup[][] = [];
  let runBytes = Infinity;
  for (const group of groups) {
    if (runBytes >= pieceBytes) [runs[runs.length], runBytes] = [[], 0];
    runs[runs.length - 1].push(group);
    runBytes += sizeOf(group, isLegacy);
  }
  const layout: Layout = { format: 'parquet', width: names.length, schema };
  return { input, layout, header: names, pieces: runs.map(pieceOf) };
}

function read(
  layout: Layout,
  piece: Piece,
  [bytes]: Uint8Array[],
  request: Request,
  allocate: Allocate,
): ColumnBatch {
  const { details: groups = [], spans } = piece;
  const [[offset]] = spans;
  const readColumn = ({ place, asText }: Request['columns'][number]) => {
    const field = JSON.parse(layout.schema[place]) as ParquetField;
    if (isNested(field)) throw nestedFault(field.name, 1);
    let reader: ColumnReader | undefined;
    try {
      reader = new ColumnReader(field, new Converter(field, asText, request.isLegacy));
      for (const group of groups) {
        const [start, end, codec] = group.slice(1 + 3 * place, 4 + 3 * place);
        reader.readChunk(bytesOf(bytes.subarray(start - offset, end - offset)), codec, group[0]);
      }
    } catch (error) {
      const undecoded = `column ${quote(field.name)} cannot be decoded: ${messageOf(error)}`;
      throw new RowFault(error instanceof RowFault ? error.message : undecoded, 1 + (reader?.rows ?? 0));
    }
    return reader.finish(allocate);
  };
  try {
    const rows = sum(groups.map(([count]) => count));
    return { rows, columns: request.columns.map(readColumn), lines: rows, rowLines: null, skipped: 0 };
  } finally {
    Scratch.dropLarge();
  }
}

export const parquet: TableFormat<Layout> = {
  name: 'parquet',
  isBinary: true,
  // A header may start with these letters too, but no text has a control character so soon after them.
  recognises: (head) =>
    /^PAR[1E]/.test(head.toString('latin1', 0, 4)) &&
    head.subarray(4, 12).some((byte) => byte < 9 || byte === 0x15),
  open,
  reader: { Layout, prepare: loadLibrary, read },
};
