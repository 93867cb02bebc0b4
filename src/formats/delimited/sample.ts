/** The first rows of delimited text, from which its dialect is worked out. */
import { NUMBER } from '../lines.js';
import { LONGEST_VALUE } from '../cells.js';
import { readDate } from '../dates.js';
import { RowFault } from '../format.js';
import { Scanner, type Punctuation } from './scanner.js';

const MOST_ROWS = 500;

export interface SampleRow {
  fields: string[];
  /** Bytes and lines from the start of the sample: to the row, and to the one after it. */
  start: [bytes: number, lines: number];
  end: [bytes: number, lines: number];
}

export interface FirstRows extends Punctuation {
  rows: SampleRow[];
  /** The most usual number of fields. */
  width: number;
  /** The share of the rows that have it. */
  agreement: number;
}

export const isComment = ({ fields }: SampleRow) => /^(#|```|\/\/)/.test(fields[0]);
export const filledIn = ({ fields }: SampleRow) => fields.filter(Boolean).length;
/** Without the empty fields at its end. */
export const lengthOf = ({ fields }: SampleRow) => fields.findLastIndex(Boolean) + 1;

/** A number or a date, and so no name for a column. */
export const isValue = (field: string) =>
  field.length <= LONGEST_VALUE &&
  /\d/.test(field) &&
  (!/\p{L}/u.test(field) || NUMBER.test(field.replace(',', '.')) || readDate(field) !== null);

/** With `mostFields`, rows that have more than that count as having just that. */
export function sampleOf(
  bytes: Uint8Array,
  { separator, quote }: Punctuation,
  mostFields = Infinity,
): FirstRows {
  const scanner = new Scanner(bytes, { separator, quote });
  const rows: SampleRow[] = [];
  let faults = 0;
  try {
    while (rows.length < MOST_ROWS && scanner.next()) {
      const { rowStart, line, at, lines } = scanner;
      const fields = Array.from({ length: scanner.count }, (_, column) => scanner.text(column));
      rows.push({ fields, start: [rowStart, line - 1], end: [at, lines] });
    }
  } catch (error) {
    // Whoever reads the rows will report it, unless it is only where the sample was cut.
    if (!(error instanceof RowFault)) throw error;
    faults++;
  }
  const body = rows.slice(
    Math.max(
      0,
      rows.findIndex((row) => !isComment(row)),
    ),
  );
  const counts = new Map<number, number>();
  for (const { fields } of body) {
    const width = Math.min(mostFields, fields.length);
    counts.set(width, (counts.get(width) ?? 0) + 1);
  }
  const [width, count] = [...counts].sort(([a, m], [b, n]) => n - m || b - a).at(0) ?? [0, 0];
  return { separator, quote, rows, width, agreement: count / (body.length + faults || 1) };
}
