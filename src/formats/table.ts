/** Tables of numbers, such as clouds of points. They are read whole. */
import { formatBytes } from '../checks.js';
import { InputError } from '../errors.js';
import { formatOf } from './detect.js';
import type { Input } from './input.js';
import { requirePlainText } from './lines.js';
import { readCell, readNumber, tidy, type Marks } from './tables/cells.js';
import { findColumns, isIndexColumn, listOf, numberedColumns } from './tables/columns.js';
import { forEachRow, openTable, type TableFile } from './tables/file.js';
import type { DialectOptions } from './tables/options.js';
import { marksIn } from './tables/pieces.js';
import { quote, RowFault } from './tables/records.js';

/** A table is read into the driver's memory. */
const LARGEST_TABLE_BYTES = 1 << 30;

export interface NumberTable {
  /** From the header, or null if there is none. */
  names: string[] | null;
  /** Of every column that is read or ignored: its name, or with no header its number from 1. */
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
  /** A column that is wanted, whatever it holds. */
  mass?: string;
}

/** Those of the columns that have a word in every row. */
async function textColumns(file: TableFile, columns: number[]): Promise<number[]> {
  const marks = marksIn(file.layout);
  let found: number[] | undefined;
  await forEachRow(
    file,
    (row) =>
      (found = (found ?? columns).filter(
        (column) => readCell(tidy(row.text(column)), marks, []).kind === 'word',
      )),
    () => found?.length === 0,
  );
  return found ?? [];
}

/** The table with its columns in the order of `names`, if it has just those columns. */
export function inOrderOf(names: string[] | null, table: NumberTable): NumberTable {
  const { columns, values } = table;
  const places = names?.length === columns && table.names ? findColumns(names, table.names) : [];
  if (places.includes(-1) || new Set(places).size < columns || places.every((place, k) => place === k))
    return table;
  return { ...table, names, values: values.map((_, i) => values[i - (i % columns) + places[i % columns]]) };
}

/** Every column must be numbers throughout, unless it is ignored, or is named and has nothing but words. */
export async function readNumberTable(
  input: Input,
  { ignore = [], mass, ...options }: NumberOptions,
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
  const written = header ?? numberedColumns(layout.width);
  // A column is known by the user's spelling of its name.
  const asked = [...ignore, ...(mass === undefined ? [] : [mass])];
  const places = findColumns(asked, written);
  const all = written.map((label, column) => asked[places.indexOf(column)] ?? label);
  const unasked = [...all.keys()].filter((column) => !asked.includes(all[column]));
  const indices = unasked.filter((column) => isIndexColumn(all, column));
  const texts = header
    ? await textColumns(
        file,
        unasked.filter((column) => !indices.includes(column)),
      )
    : [];
  const own = [...all.keys()].filter((column) => !indices.includes(column) && !texts.includes(column));
  const kept = own.filter((column) => !ignore.includes(all[column]));
  if (texts.length > 0)
    notices.push(`columns of text are left out: ${listOf(texts.map((column) => all[column]))}`);
  const nameless = kept.find((column) => all[column] === '');
  if (nameless !== undefined)
    throw new InputError(
      `${name}:${file.linesAbove}: column ${nameless + 1} has no name; to leave it out, give --ignore ''`,
    );
  if (indices.length > 0)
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
