/** Delimited text of numbers, with or without a header. */
import { formatBytes } from '../checks.js';
import { InputError, messageOf } from '../errors.js';
import { readRange, type Input } from './input.js';
import { NUMBER, requirePlainText } from './lines.js';

/** A table is read into the driver's memory. */
const LARGEST_TABLE_BYTES = 1 << 30;
/** A first row of these is bad data, and no header. */
const NOT_A_NAME = /^([+-]?(nan|inf|infinity)|n\/?a|null|#.*[!?]|#n\/a|[^\p{L}]*\d[^\p{L}]*)$/iu;
const MAYBE_THOUSANDS = /^[+-]?[1-9]\d{0,2},\d{3}$/;

export interface NumberTable {
  /** From the header, or null if there is none. */
  names: string[] | null;
  /** Of every column in the file, ignored or not: its name, or with no header its number from 1. */
  labels: string[];
  rows: number;
  columns: number;
  values: Float64Array;
}

export const numberedColumns = (count: number) =>
  Array.from({ length: count }, (_, column) => `${column + 1}`);

const isNames = (fields: string[]) =>
  !fields.some((field) => NUMBER.test(field.replace(',', '.')) || NOT_A_NAME.test(field));

function separatorIn(text: string): string {
  const lines = text
    .replace(/"[^"]*"/g, '""')
    .split(/[\r\n]+/)
    .filter((each) => each.trim() !== '');
  const isSpaced = (line: string) => /\S +\S/.test(line) && /^[\s\d.eE+\u2212-]*$/.test(line);
  return (
    ['\t', ';', ','].find((separator) => lines.at(0)?.includes(separator)) ??
    (lines.slice(0, 2).some(isSpaced) ? ' ' : ',')
  );
}

/** Reads one table's numbers, which must all have the same decimal mark. `refuse` is given the cause. */
function numberReader(delimiter: string) {
  let mark: string | undefined;
  return (field: string, refuse: (why: string) => Error): number => {
    const signed = field.replace('\u2212', '-');
    const text = delimiter === ',' ? signed : signed.replace(',', '.');
    const value = NUMBER.test(text) ? Number(text) : NaN;
    if (!Number.isFinite(value)) throw refuse('is not a finite number');
    if (delimiter === ',' || !text.includes('.')) return value;
    const own = text === signed ? '.' : ',';
    if (!mark && delimiter !== ';' && MAYBE_THOUSANDS.test(signed))
      throw refuse('may have a decimal comma or a mark for thousands; write it with a point or with neither');
    if ((mark ??= own) !== own)
      throw refuse('gives the table both decimal marks; write no mark for thousands');
    return value;
  };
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
  const table: NumberTable = { names: null, labels: [], rows: 0, columns: 0, values: new Float64Array(1024) };
  const numberIn = numberReader(delimiter);
  let labels: string[] | undefined;
  let kept: number[] = [];

  const take = (record: string[], line: number) => {
    const fields = delimiter === ' ' ? record.filter(Boolean) : record;
    if (fields.every((field) => field === '')) return;
    // A separator may end each line.
    if (fields.at(-1) === '' && (labels ? fields.length === labels.length + 1 : isNames(fields)))
      fields.pop();
    if (!labels) {
      const isHeader = isNames(fields);
      const all = (labels = isHeader ? fields : numberedColumns(fields.length));
      kept = [...all.keys()].filter((column) => !ignored.includes(all[column]));
      Object.assign(table, {
        labels,
        columns: kept.length,
        names: isHeader ? kept.map((column) => all[column]) : null,
      });
      const nameless = isHeader ? kept.find((column) => all[column] === '') : undefined;
      if (nameless !== undefined)
        throw new InputError(
          `${name}:${line}: column ${nameless + 1} has no name; if it numbers the rows, give --ignore '', and if the line is a title, remove it`,
        );
      if (isHeader) return;
    }
    if (fields.length !== labels.length) {
      const advice = table.rows === 0 ? '; if there is a title above the header, remove it' : '';
      throw new InputError(
        `${name}:${line}: expected ${labels.length} fields, found ${fields.length}${advice}`,
      );
    }
    let at = table.rows++ * kept.length;
    if (at + kept.length > table.values.length) {
      const grown = new Float64Array(2 * (at + kept.length));
      grown.set(table.values);
      table.values = grown;
    }
    for (const column of kept) {
      const [label, field] = [labels[column], fields[column]];
      table.values[at++] = numberIn(
        field,
        (why) =>
          new InputError(`${name}:${line}: in column ${label}, ${JSON.stringify(field.slice(0, 40))} ${why}`),
      );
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
