/** From a row as a program gives it to the positions and values of a model's features. */
import { InputError } from '../errors.js';
import { spellingOf, tidy } from '../formats/cells.js';
import { findColumns, noColumn } from '../formats/column-names.js';
import { DAY_MS, textOfValue } from '../formats/columns.js';
import { coderFor, putEntries } from '../formats/encoding/coders.js';
import { widthOf, type TableEncoding } from '../formats/encoding/schema.js';
import { quote, RowFault } from '../formats/format.js';
import type { ModelHeader } from '../formats/model-file.js';
import { firstAtLeast, startsOf } from '../kernels/arrays.js';

type EntriesOf = (row: object) => { columns: number[]; values: number[] };

const isList = (row: object): row is ArrayLike<unknown> => Array.isArray(row) || ArrayBuffer.isView(row);

/** An array goes by index, as an object does. One that starts with a value was most likely meant to go by position. */
function checkStart(row: object, otherwise = ''): void {
  if (!isList(row) || !row[0]) return;
  throw new InputError(
    `the array has a value at index 0, and the model's indices start at 1; put a 0 first, or give { 1: …, 2: … }${otherwise}`,
  );
}

const byIndex =
  ({ base, features, indices }: ModelHeader): EntriesOf =>
  (row) => {
    if (base === 1) checkStart(row);
    const [columns, values]: number[][] = [[], []];
    for (const [key, value] of Object.entries(row as Record<string, number>)) {
      if (!/^\d+$/.test(key))
        throw new InputError(`the index ${JSON.stringify(key)} is not a whole number from 0 up`);
      if (!Number.isFinite(value)) throw new InputError(`the value at index ${key} is not a finite number`);
      const feature = indices ? firstAtLeast(indices, Number(key)) : Number(key) - base;
      if (feature < 0 || feature >= features || (indices && indices[feature] !== Number(key))) continue;
      columns.push(feature + 1);
      values.push(value);
    }
    return { columns, values };
  };

function textOf(name: string, value: unknown, isLegacy: boolean): string {
  if (value === null || value === undefined || Number.isNaN(value)) return '';
  if (value instanceof Date) return textOfValue(value.getTime() / DAY_MS, 'date', isLegacy);
  if (value instanceof Uint8Array) return Buffer.from(value).toString('hex');
  if (typeof value === 'string') return tidy(value);
  if (typeof value === 'number' || typeof value === 'bigint' || typeof value === 'boolean')
    return String(value);
  throw new RowFault(
    `in column ${quote(name)}, the value is a list or a record, not a number, a text, a boolean or a date`,
  );
}

/** The row's value for each of the encoding's columns. */
function cellReader({
  columns,
  names,
  label,
  edition,
  isOfArrays,
}: TableEncoding): (row: object) => unknown[] {
  const wanted = columns.map(({ name }) => name);
  const unlabelled = names.filter((name) => name !== label.name);
  const positions = findColumns(wanted, unlabelled);
  return (row) => {
    if (isList(row) && row.length === unlabelled.length && edition > 1)
      return positions.map((place) => row[place]);
    if (isList(row) && isOfArrays)
      throw new InputError(`the row has ${row.length} values, and the model takes ${unlabelled.length}`);
    if (!names.includes('0'))
      checkStart(row, `; or give just the ${unlabelled.length} values of a row without its label`);
    const cells = row instanceof Map ? (Object.fromEntries(row) as object) : row;
    const [keys, given] = [Object.keys(cells), Object.values(cells) as unknown[]];
    const places = findColumns(wanted, keys, names);
    if (!places.includes(-1)) return places.map((place) => given[place]);
    const strange = keys.filter((name) => !names.includes(name));
    throw new InputError(`the row ${noColumn(wanted[places.indexOf(-1)], keys, strange)}`);
  };
}

function byName(table: TableEncoding): EntriesOf {
  const { decimal, missing, notMissing, columns: encodings } = table;
  const isLegacy = table.edition === 1;
  const marks = { decimal, doubted: decimal === ',' ? '.' : '' };
  const spelling = {
    ...spellingOf({ missing, notMissing, isLegacy, isTraining: false }, marks),
    isTyped: true,
  };
  const [cellsOf, firsts] = [cellReader(table), startsOf(encodings.map(widthOf))];
  const coders = encodings.map((column) => coderFor(column, spelling));
  const read = (cell: unknown, k: number) => {
    if (typeof cell === 'number' && spelling.missingNumbers.has(cell)) return NaN;
    if (coders[k].takes === 'number' && Number.isFinite(cell)) return cell as number;
    return coders[k].read(textOf(encodings[k].name, cell, isLegacy), false);
  };
  return (row) => {
    const [columns, values]: number[][] = [[], []];
    const put = (index: number, value: number) => void (columns.push(index), values.push(value));
    try {
      cellsOf(row).forEach((cell, k) => putEntries(encodings[k], firsts[k] + 1, read(cell, k), put));
    } catch (error) {
      throw error instanceof RowFault ? new InputError(error.message) : error;
    }
    return { columns, values };
  };
}

export const entriesReader = (header: ModelHeader) => (header.table ? byName(header.table) : byIndex(header));
