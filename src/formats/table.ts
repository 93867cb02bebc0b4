/** Delimited text of numbers, with or without a header. */
import { formatBytes } from '../checks.js';
import { InputError, messageOf } from '../errors.js';
import { readRange, type Input } from './input.js';
import { requirePlainText } from './lines.js';

/** A table is read into the driver's memory. */
const LARGEST_TABLE_BYTES = 1 << 30;
const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;

export interface NumberTable {
  /** From the header, or null if there is none. */
  names: string[] | null;
  rows: number;
  columns: number;
  values: Float64Array;
}

function separatorIn(text: string): string {
  const line =
    text
      .replace(/"[^"]*"/g, '')
      .split(/[\r\n]+/)
      .find((each) => each.trim() !== '') ?? '';
  return (
    ['\t', ';', ','].find((separator) => line.includes(separator)) ??
    (/\S +\S/.test(line) && /^[\s\d.eE+-]*$/.test(line) ? ' ' : ',')
  );
}

/** Every column that is not ignored must be numbers throughout. Columns go by name, or with no header by number from 1. */
export async function readNumberTable(input: Input, ignored: string[] = []): Promise<NumberTable> {
  const { name } = input;
  await requirePlainText(input);
  if (input.size > LARGEST_TABLE_BYTES)
    throw new InputError(
      `${name} is past the limit of ${formatBytes(LARGEST_TABLE_BYTES)} for a table; save it as .npy`,
    );
  const [bytes, { parse }] = await Promise.all([readRange(input, 0, input.size), import('csv-parse/sync')]);
  const delimiter = separatorIn(bytes.toString('utf8', 0, 1 << 16).replace(/^\ufeff/, ''));
  const table: NumberTable = { names: null, rows: 0, columns: 0, values: new Float64Array(1024) };
  let labels: string[] | undefined;
  let kept: number[] = [];

  const take = (record: string[], line: number) => {
    const fields = delimiter === ' ' ? record.filter(Boolean) : record;
    if (fields.every((field) => field === '')) return;
    const numberText = (field: string) => (delimiter === ',' ? field : field.replace(',', '.'));
    if (!labels) {
      const isHeader = !fields.some((field) => NUMBER.test(numberText(field)));
      const all = (labels = isHeader ? fields : fields.map((_, column) => `${column + 1}`));
      kept = [...all.keys()].filter((column) => !ignored.includes(all[column]));
      Object.assign(table, {
        columns: kept.length,
        names: isHeader ? kept.map((column) => all[column]) : null,
      });
      const nameless = isHeader ? kept.find((column) => all[column] === '') : undefined;
      if (nameless !== undefined)
        throw new InputError(
          `${name}:${line}: column ${nameless + 1} has no name; if it numbers the rows, give --ignore ''`,
        );
      if (isHeader) return;
    }
    if (fields.length !== labels.length)
      throw new InputError(`${name}:${line}: expected ${labels.length} fields, found ${fields.length}`);
    let at = table.rows++ * kept.length;
    if (at + kept.length > table.values.length) {
      const grown = new Float64Array(2 * (at + kept.length));
      grown.set(table.values);
      table.values = grown;
    }
    for (const column of kept) {
      const text = numberText(fields[column]);
      if (!NUMBER.test(text) || !Number.isFinite((table.values[at++] = Number(text)))) {
        throw new InputError(
          `${name}:${line}: in column ${labels[column]}, ${JSON.stringify(fields[column].slice(0, 40))} is not a finite number`,
        );
      }
    }
  };
  try {
    const options = {
      delimiter,
      record_delimiter: ['\r\n', '\n', '\r'],
      bom: true,
      trim: delimiter !== ' ',
      relax_column_count: true,
    };
    parse(bytes, { ...options, on_record: (record: string[], { lines }) => void take(record, lines) });
  } catch (error) {
    throw error instanceof InputError ? error : new InputError(`${name}: ${messageOf(error)}`);
  }
  return { ...table, values: table.values.subarray(0, table.rows * table.columns) };
}

/** A field of CSV output. Text that a spreadsheet would run as a formula is made plain. */
export function csvField(text: string): string {
  const plain = /^[=+\-@\t\r]/.test(text) ? `'${text}` : text;
  return /[",\r\n]/.test(plain) ? `"${plain.replaceAll('"', '""')}"` : plain;
}
