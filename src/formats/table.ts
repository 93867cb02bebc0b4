/** Tables of numbers, such as clouds of points. They are read whole. */
import { formatBytes } from '../checks.js';
import { InputError } from '../errors.js';
import { formatOf } from './detect.js';
import type { Input } from './input.js';
import { requirePlainText } from './lines.js';
import { readNumber, tidy, type Marks } from './tables/cells.js';
import { isIndexColumn, numberedColumns } from './tables/columns.js';
import { forEachRow, openTable } from './tables/file.js';
import type { DialectOptions } from './tables/options.js';
import { marksIn } from './tables/pieces.js';
import { quote, RowFault } from './tables/records.js';

/** A table is read into the driver's memory. */
const LARGEST_TABLE_BYTES = 1 << 30;

export interface NumberTable {
  /** From the header, or null if there is none. */
  names: string[] | null;
  /** Of every column but an index, ignored or not: its name, or with no header its number from 1. */
  labels: string[];
  rows: number;
  columns: number;
  values: Float64Array;
}

/** Where a table's first rows leave its decimal mark in doubt, the first number that has one settles it. */
function numberReader({ decimal, doubted }: Marks) {
  let mark = doubted ? undefined : decimal;
  return (label: string, field: string): number => {
    const refuse = (why: string) => new RowFault(`in column ${label}, ${quote(field)} ${why}`);
    const number = readNumber(tidy(field));
    if (!number || number.unit || Math.abs(number['.'] || number[',']) === Infinity)
      throw refuse('is not a finite number');
    if (number['.'] === number[',']) return number['.'];
    const isEither = !Number.isNaN(number['.'] + number[',']);
    if (!mark && isEither && field.includes(',') && !doubted.includes('.'))
      throw refuse('may have a decimal comma or a mark for thousands; give --decimal , or --decimal .');
    mark ??= Number.isNaN(number['.']) || (isEither && field.includes(',')) ? ',' : '.';
    if (Number.isNaN(number[mark])) throw refuse('gives the table both decimal marks');
    return number[mark];
  };
}

export interface NumberOptions extends DialectOptions {
  /** Columns go by name, or with no header by number from 1. */
  ignore?: string[];
}

/** Every column that is not ignored must be numbers throughout. */
export async function readNumberTable(
  input: Input,
  { ignore = [], ...options }: NumberOptions,
  notify: (message: string) => void,
): Promise<NumberTable> {
  const { name } = input;
  await requirePlainText(input);
  if (input.size > LARGEST_TABLE_BYTES)
    throw new InputError(
      `${name} is past the limit of ${formatBytes(LARGEST_TABLE_BYTES)} for a table; save it as .npy`,
    );
  const file = await openTable(input, await formatOf(input, true), options);
  const { header, layout, notices } = file;
  const all = header ?? numberedColumns(layout.width);
  const own = [...all.keys()].filter((column) => ignore.includes(all[column]) || !isIndexColumn(all, column));
  const kept = own.filter((column) => !ignore.includes(all[column]));
  const nameless = kept.find((column) => all[column] === '');
  if (nameless !== undefined)
    throw new InputError(
      `${name}:${file.linesAbove}: column ${nameless + 1} has no name; to leave it out, give --ignore ''`,
    );
  if (own.length < all.length)
    notices.push('a column with no name of its own is taken for row numbers and left out');
  if (file.startsByCounting)
    notices.push('the first row, which counts from 0, is read as numbers; if it is a header, give --header');
  for (const notice of notices) notify(`${name}: ${notice}`);

  const numberIn = numberReader(marksIn(layout));
  let [values, at, rows] = [new Float64Array(1024), 0, 0];
  await forEachRow(file, (row) => {
    if (at + kept.length > values.length) {
      const grown = new Float64Array(2 * (at + kept.length));
      grown.set(values);
      values = grown;
    }
    for (const column of kept) {
      const plain = row.number(column);
      values[at++] = Number.isNaN(plain) ? numberIn(all[column], row.text(column)) : plain;
    }
    rows++;
  });
  const [names, labels] = [kept, own].map((columns) => columns.map((column) => all[column]));
  return { names: header && names, labels, rows, columns: kept.length, values: values.subarray(0, at) };
}

/** A field of CSV output. Text that a spreadsheet would run as a formula is made plain. */
export function csvField(text: string): string {
  const plain = /^[=+\-@\t\r]/.test(text) ? `'${text}` : text;
  return /[",\r\n]/.test(plain) ? `"${plain.replaceAll('"', '""')}"` : plain;
}
