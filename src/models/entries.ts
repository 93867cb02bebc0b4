/** From a row as a program gives it to the positions and values of a model's features. */
import { InputError } from '../errors.js';
import { spellingOf, tidy } from '../formats/cells.js';
import { findColumns, noColumn } from '../formats/column-names.js';
import { DAY_MS, textOfValue } from '../formats/columns.js';
import { coderFor, offsetFrom, putEntries, weightCoder, type Coder } from '../formats/encoding/coders.js';
import { widthOf, type TableEncoding } from '../formats/encoding/schema.js';
import { quote, RowFault } from '../formats/format.js';
import type { Catalogue, ModelHeader } from '../formats/model-layout.js';
import { hexOf, indexed, placeOfId } from '../formats/texts.js';
import { firstAtLeast, startsOf } from '../kernels/arrays.js';

type EntriesOf = (row: object) => { columns: number[]; values: number[]; offset?: number };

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
  if (value instanceof Uint8Array) return hexOf(value);
  if (typeof value === 'string') return tidy(value);
  if (typeof value === 'number' || typeof value === 'bigint' || typeof value === 'boolean')
    return String(value);
  throw new RowFault(
    `in column ${quote(name)}, the value is a list or a record, not a number, a text, a boolean or a date`,
  );
}

/** The row's value for each of the encoding's columns, and then of its offsets. */
function cellReader({
  columns,
  offsets = [],
  names,
  label,
  edition,
  isOfArrays,
}: TableEncoding): (row: object) => unknown[] {
  const wanted = [...columns, ...offsets].map(({ name }) => name);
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
  const { decimal, missing, notMissing, columns: encodings, offsets = [] } = table;
  const isLegacy = table.edition === 1;
  const marks = { decimal, doubted: decimal === ',' ? '.' : '' };
  const spelling = {
    ...spellingOf({ missing, notMissing, isLegacy, isTraining: false }, marks),
    isTyped: true,
  };
  const [cellsOf, firsts] = [cellReader(table), startsOf(encodings.map(widthOf))];
  const names = [...encodings, ...offsets].map(({ name }) => name);
  const coders: Coder[] = [
    ...encodings.map((column) => coderFor(column, spelling)),
    ...offsets.map(({ name }) => weightCoder(name, spelling)),
  ];
  const read = (cell: unknown, k: number) => {
    if (typeof cell === 'number' && spelling.missingNumbers.has(cell)) return NaN;
    if (coders[k].takes === 'number' && Number.isFinite(cell)) return cell as number;
    return coders[k].read(textOf(names[k], cell, isLegacy), false);
  };
  return (row) => {
    const [columns, values]: number[][] = [[], []];
    const put = (index: number, value: number) => void (columns.push(index), values.push(value));
    let offset = 0;
    try {
      cellsOf(row).forEach((cell, k) => {
        if (k < encodings.length) putEntries(encodings[k], firsts[k] + 1, read(cell, k), put);
        else offset += offsetFrom(offsets[k - encodings.length], read(cell, k) as number);
      });
    } catch (error) {
      throw error instanceof RowFault ? new InputError(error.message) : error;
    }
    return { columns, values, ...(offsets.length > 0 && { offset }) };
  };
}

/** A row that names a user and an item, as those or as the training table did. Any other goes by index. */
function byPair(header: ModelHeader, { users, items, columns: names = [] }: Catalogue): EntriesOf {
  const [sides, otherwise] = [[indexed(users), indexed(items)], byIndex(header)];
  return (row) => {
    const cells = row as Record<string, unknown>;
    const ids = ['user', 'item'].map(
      (usual, side) => cells[/\D/.test(names[side] ?? '') ? names[side] : usual] ?? cells[usual],
    );
    if (ids.every((id) => id === undefined)) return otherwise(row);
    const columns = ids.flatMap((id, side) => {
      if (typeof id !== 'string' && typeof id !== 'number')
        throw new InputError('the row needs a user and an item, as text or numbers');
      const place = placeOfId(sides[side], String(id));
      return place < 0 ? [] : 1 + side * users.ends.length + place;
    });
    return { columns, values: columns.map(() => 1) };
  };
}

export function entriesReader(header: ModelHeader): EntriesOf {
  if (header.table) return byName(header.table);
  return header.catalogue ? byPair(header, header.catalogue) : byIndex(header);
}
