/** The rows of a table, whatever its format. */

/** What is wrong with the row that is being read. Whoever knows the file and the line adds them. */
export class RowFault extends Error {}

export const quote = (text: string) => JSON.stringify(text.length > 40 ? `${text.slice(0, 40)}…` : text);

export interface Row {
  /** Whether numbers come as numbers, and so have no way of being written. */
  readonly isTyped: boolean;
  /** The value if it is plainly a finite number, or else NaN. */
  number(column: number): number;
  text(column: number): string;
}

export interface Records extends Row {
  /** Where the current row starts, from 1. In a binary format, a row counts as a line. */
  readonly line: number;
  /** How many have been passed. */
  readonly lines: number;
  /** Rows of separators alone, and repeats of the header. */
  readonly skipped: number;
  /** The current row's fields. */
  readonly count: number;
  next(): boolean;
}

export const fieldsOf = (records: Records) =>
  Array.from({ length: records.count }, (_, column) => records.text(column));

function textOf(value: unknown): string {
  if (value === null || value === undefined || Number.isNaN(value)) return '';
  if (value instanceof Date) return Number.isNaN(value.getTime()) ? '' : value.toISOString();
  if (value instanceof Uint8Array) return Buffer.from(value).toString('hex');
  if (typeof value === 'string') return value;
  if (typeof value === 'number' || typeof value === 'bigint' || typeof value === 'boolean')
    return String(value);
  throw new RowFault('a value is a list or a record, not a number, a text, a boolean or a date');
}

/** Some rows, and the value at each row and column. */
export interface ValueBlock {
  rows: number;
  at: (row: number, column: number) => unknown;
}

/** Rows whose values have types of their own. */
export class ValueRecords implements Records {
  readonly isTyped = true;
  readonly skipped = 0;
  line = 0;
  private block: ValueBlock = { rows: 0, at: () => null };
  private row = 0;

  constructor(
    readonly count: number,
    private readonly blocks: Iterator<ValueBlock>,
  ) {}

  get lines(): number {
    return this.line;
  }

  next(): boolean {
    for (this.row++; this.row >= this.block.rows; this.row = 0) {
      const next = this.blocks.next();
      if (next.done) return false;
      this.block = next.value;
    }
    this.line++;
    return true;
  }

  number(column: number): number {
    const value = this.block.at(this.row, column);
    if (typeof value === 'number') return Number.isFinite(value) ? value : NaN;
    return typeof value === 'bigint' && Math.abs(Number(value)) < 1e15 ? Number(value) : NaN;
  }

  text(column: number): string {
    return textOf(this.block.at(this.row, column));
  }
}
