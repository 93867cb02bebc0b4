/** What a format is. Each is one module, in the list in index.ts. */
import * as v from 'valibot';
import type { Allocate } from '../kernels/typed-arrays.js';
import type { Marks } from './cells.js';
import type { Column } from './columns.js';
import type { Input } from './input.js';
import type { RowOptions } from './options.js';
import type { LabelledRows } from './rows.js';

/** What is wrong with a row. Whoever knows the file and the lines before this piece adds them. */
export class RowFault extends Error {
  /** `line` counts from 1 in the piece. In a binary format, a row is a line. */
  constructor(
    message: string,
    public line = 0,
  ) {
    super(message);
  }
}

export const quote = (text: string) => JSON.stringify(text.length > 40 ? `${text.slice(0, 40)}…` : text);

export const nestedFault = (name: string, line: number) =>
  new RowFault(`column ${quote(name)} holds lists or records; leave it out with --ignore`, line);

/** Some whole rows of a file: what one shard reads. */
export const Piece = v.object({
  /** Ranges of bytes. */
  spans: v.array(v.tuple([v.number(), v.number()])),
  /** What else its format needs to know. */
  details: v.optional(v.array(v.array(v.number()))),
});
export type Piece = v.InferOutput<typeof Piece>;

export const Request = v.object({
  /** By their places in the file. With `asText`, a column has no `numbers`: its values are text, as written. */
  columns: v.array(v.object({ place: v.number(), asText: v.boolean() })),
  /** Whether a line with no value in it is a row, as when each row gets a prediction. */
  keepsEmptyRows: v.boolean(),
  /** Whether values are read as they were for model format 2 and checkpoint formats 1 and 2. */
  isLegacy: v.boolean(),
});
export type Request = v.InferOutput<typeof Request>;

/** The columns that were asked for, of one piece. */
export interface ColumnBatch {
  rows: number;
  columns: Column[];
  lines: number;
  /** The line that each row starts on, or null if row r is line r + 1. */
  rowLines: Uint32Array | null;
  /** Lines of separators alone, and repeats of the header. */
  skipped: number;
}

/** All that a host needs to know of a file to read a piece. */
export interface FileLayout {
  /** The format's name. */
  format: string;
  /** The number of columns. */
  width: number;
  /** How numbers are written. It is absent if they come as numbers. */
  marks?: Marks;
}

/** What the caller knows of a table whose layout must be guessed. */
export interface Expected {
  /** Whether these are surely the columns' names. */
  isHeader?: (fields: string[]) => boolean;
  /** For a table of users and items, whose rows may differ in length. */
  isPairs?: boolean;
  /** For a list of labels, in which blanks part no fields. */
  isList?: boolean;
  /** Whether a header would be a surprise, so that only a row with a name in every field is one. */
  isHeaderless?: boolean;
  /** The numbers of columns that it may have, which tell an empty last column from a last separator. */
  widths?: number[];
}

/** What the driver opens a file with. */
export interface Opening {
  options: RowOptions;
  expected: Expected;
  /** About the size of a piece, as text. */
  pieceBytes: number;
  keepsEmptyRows: boolean;
  isLegacy: boolean;
  signal?: AbortSignal;
  /** The answers of the format's `scan` for each piece in order, from the hosts. It throws a fault with its line. */
  scan<Answer>(file: Pick<TableFile, 'input' | 'layout' | 'linesAbove' | 'pieces'>): AsyncIterable<Answer>;
}

export interface TableFile<Own extends FileLayout = FileLayout> {
  /** The one that was opened, or a spooled one in its place, which the caller closes too. */
  input: Input;
  layout: Own;
  /** As they are written, or null if the file has none. */
  header: string[] | null;
  pieces: Piece[];
  /** Whether it is bare arrays, and then whether its last column is their labels. */
  arrays?: { hasLabels: boolean };
  /** Whether rows name their own columns, so that one which no row has is only empty. Any place past the last is. */
  isOpen?: boolean;
  /** Lines before the first piece. It is absent in a binary format, whose faults are given by row. */
  linesAbove?: number;
  /** Whether the first row of data is 0, 1, 2…, which is also the header of a data frame that has no names. */
  startsByCounting?: boolean;
  /** What was made of the file, for the user to know. */
  notices?: string[];
  /** The same, where it bears on the result. */
  warnings?: string[];
  /** For a format whose cuts are guesses: sure ones. It is called if a piece has a fault. */
  recut?(): Promise<Piece[]>;
}

interface Recognisable {
  name: string;
  /** Whether it is not text, and so has no encoding. */
  isBinary: boolean;
  /** From up to 16 KiB of the file's start, which may be all of it, and whether there is a reason to expect a table. */
  recognises(head: Buffer, context: { isWhole: boolean; expectsTable: boolean }): boolean;
}

/** Lines of text that are sparse rows already. */
export interface RowFormat extends Recognisable {
  /** With `classes`, a label is its place among those, or -1. It stops at the first fault, which is in the summary. */
  readRows(text: Uint8Array, allocate: Allocate, classes?: string[] | null): LabelledRows;
}

export interface TableFormat<Own extends FileLayout = FileLayout> extends Recognisable {
  name: Own['format'];
  /** Runs on the driver, which reads no more than the file's ends. */
  open(input: Input, opening: Opening): Promise<TableFile>;
  /** A format that has no reader opens its files as those of another. */
  reader?: {
    Layout: v.GenericSchema<Own>;
    /** Loads what `read` needs, on the thread that will run it. */
    prepare?(): Promise<unknown>;
    /** A look at a piece that opening its file calls for. `lines` is how many the piece has. */
    scan?(layout: Own, bytes: Uint8Array[]): { answer: unknown; lines: number };
    /** `bytes` has the contents of each of the piece's spans, and is not kept. It throws a RowFault. */
    read(layout: Own, piece: Piece, bytes: Uint8Array[], request: Request, allocate: Allocate): ColumnBatch;
  };
}

export type Format = RowFormat | TableFormat;
