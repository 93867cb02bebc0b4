/** A shard reads its piece of a table into typed columns. All that is then made of the table starts from those. */
import { isUtf8 } from 'node:buffer';
import * as v from 'valibot';
import { Conventions, spellingOf, type Marks } from '../../src/formats/cells.js';
import { asText, emptyColumn, textOfValue } from '../../src/formats/columns.js';
import { withoutMissingNumbers } from '../../src/formats/encoding/encode.js';
import { Piece, RowFault, type ColumnBatch, type FileLayout } from '../../src/formats/format.js';
import { READERS } from '../../src/formats/index.js';
import { changedError, hashOf, quickHashOf } from '../../src/formats/input.js';
import type { Fault } from '../../src/formats/rows.js';
import { viewOf, type Allocate } from '../../src/kernels/typed-arrays.js';
import {
  bytesOfSource,
  Count,
  handler,
  INLINE_EFFORT,
  partOf,
  Source,
  ValueName,
  type MessageOf,
} from '../../src/runtime/actor.js';
import { checked } from '../../src/runtime/protocol.js';

/** Binary formats are often compressed. */
const EFFORT_PER_BYTE = { scan: 4, read: 16 };

const SHARED_BYTES = { least: 512, most: 16 << 10 };

const AnyLayout = v.looseObject({ format: v.picklist([...READERS.keys()]), width: Count });

function readerOf(given: FileLayout) {
  const reader = READERS.get(given.format) as NonNullable<ReturnType<typeof READERS.get>>;
  return { reader, layout: checked(reader.Layout, given) };
}

const bytesOfPiece = (source: Source, { spans }: Piece) =>
  spans.map((span) => bytesOfSource(source, ...span));

/** Small arrays would be copied to and from every thread, so those of a wide table share blocks. */
function inBlocks(allocate: Allocate): Allocate {
  let [block, used] = [new Uint8Array(0) as Uint8Array, 0];
  return (type, length) => {
    const bytes = Math.ceil((length * type.BYTES_PER_ELEMENT) / 8) * 8;
    if (bytes < SHARED_BYTES.least || bytes >= SHARED_BYTES.most) return allocate(type, length);
    if (used + bytes > block.length) [block, used] = [allocate(Uint8Array, 8 * SHARED_BYTES.most), 0];
    return viewOf(type, block.buffer, block.byteOffset + (used += bytes) - bytes, length);
  };
}

/** What a shard's value says of itself. With a fault, it has no rows. */
export interface ShardSummary {
  lines: number;
  fault: Fault | null;
}

/** `lineOf` turns the fault's own `line` into a line of the piece. */
export function faultOf(error: unknown, lineOf = (line: number) => line): Fault {
  if (error instanceof RowFault) return { line: lineOf(error.line) || 1, cause: error.message };
  throw error;
}

/** Does nothing, but on a thread, which then need not be started when the data is ready. */
export const wake = handler({
  schema: v.object({ type: v.literal('wake') }),
  needs: () => null,
  effort: () => INLINE_EFFORT,
  run: () => null,
});

export const scan = handler({
  schema: v.object({ type: v.literal('scan'), source: Source, layout: AnyLayout, piece: Piece }),
  needs: ({ source, piece }) => bytesOfPiece(source, piece),
  effort: (_, bytes) => EFFORT_PER_BYTE.scan * bytes,
  run(message, bytes): ShardSummary & { answer?: unknown } {
    const { reader, layout } = readerOf(message.layout);
    try {
      return { lines: 0, ...reader.scan?.(layout, bytes), fault: null };
    } catch (error) {
      return { lines: 0, fault: faultOf(error) };
    }
  },
});
export type Scan = MessageOf<typeof scan>;

export interface TableShard extends ColumnBatch {
  conventions: Conventions;
  marks: Marks | null;
  summary: ShardSummary & { rows: number; skipped: number; isMisencoded: boolean };
  hash: string;
}

export const spellingIn = ({ conventions, marks }: TableShard) => spellingOf(conventions, marks);
export const lineIn = ({ rowLines }: ColumnBatch, row: number) => rowLines?.[row] ?? row + 1;

/**
 * A column is read as it is written if `asText` says so for it. A file has `places` for the columns, in that order.
 * One that `isTrusted` is yet to be checked for being UTF-8.
 */
export const read = handler({
  schema: v.object({
    type: v.literal('read'),
    files: v.array(
      v.object({
        name: v.string(),
        source: Source,
        layout: AnyLayout,
        places: v.array(Count),
        isTrusted: v.boolean(),
      }),
    ),
    /** One for each shard: its file, and its piece of that, or null if the table has no rows. */
    pieces: v.array(v.tuple([Count, v.nullable(Piece)])),
    asText: v.array(v.boolean()),
    keepsEmptyRows: v.boolean(),
    conventions: Conventions,
    /** What each piece held when it was first read. */
    hashes: v.nullable(v.array(v.string())),
  }),
  needs({ files, pieces }, { index }) {
    const [file, piece] = pieces[index];
    return piece ? bytesOfPiece(files[file].source, piece) : [];
  },
  prepare: ({ files }) =>
    Promise.all(files.map(({ layout }) => Promise.resolve(READERS.get(layout.format)?.prepare?.()))),
  effort: (_, bytes) => EFFORT_PER_BYTE.read * bytes,
  run(message, bytes, tools): TableShard {
    const [{ index }, allocate] = [tools, inBlocks(tools.allocate)];
    const { files, hashes, conventions, keepsEmptyRows } = message;
    const { isLegacy } = conventions;
    const [file, piece] = message.pieces[index];
    const { reader, layout } = readerOf(files[file].layout);
    const hash = hashOf(
      Buffer.from(bytes.map(isLegacy ? hashOf : quickHashOf).join() || hashOf(Buffer.of())),
    );
    if (hashes && hashes[index] !== hash) throw changedError(files[file].name);
    const columns = files[file].places.map((place, k) => ({ place, asText: message.asText[k] }));
    let batch: ColumnBatch = {
      rows: 0,
      columns: message.asText.map(() => emptyColumn(0, allocate)),
      lines: 0,
      rowLines: null,
      skipped: 0,
    };
    let fault: Fault | null = null;
    try {
      if (piece) batch = reader.read(layout, piece, bytes, { columns, keepsEmptyRows, isLegacy }, allocate);
    } catch (error) {
      fault = faultOf(error);
    }
    const marks = layout.marks ?? null;
    const spelling = spellingOf(conventions, marks);
    const cleaned = batch.columns.map((column) =>
      isLegacy && column.type === 'date'
        ? asText(column, allocate, (days) => textOfValue(days, 'date', true))
        : withoutMissingNumbers(column, spelling, allocate),
    );
    const { rows, lines, skipped } = batch;
    const isMisencoded = files[file].isTrusted && !bytes.every((each) => isUtf8(each));
    return {
      ...batch,
      columns: cleaned,
      conventions,
      marks,
      summary: { rows, lines, skipped, fault, isMisencoded },
      hash,
    };
  },
});
export type ReadPiece = MessageOf<typeof read>;

/** Of any value of shards. */
export const summarise = handler({
  schema: v.object({ type: v.literal('summarise'), shards: ValueName }),
  needs: ({ shards }, { index }) => partOf<{ summary: object; hash?: string }>(shards, index),
  effort: () => 0,
  run: (_, { summary, hash = '' }) => ({ ...summary, hash }),
});
export type Summarise = MessageOf<typeof summarise>;
