/** From a row as a program gives it to the positions and values of a model's features. */
import { InputError } from '../errors.js';
import type { ModelHeader } from '../formats/model-file.js';
import { findColumns, noColumn } from '../formats/tables/columns.js';
import { Encoder } from '../formats/tables/encoder.js';
import type { TableEncoding } from '../formats/tables/encoding.js';
import { RowFault, ValueRecords } from '../formats/tables/records.js';

type EntriesOf = (row: object) => { columns: ArrayLike<number>; values: ArrayLike<number> };

const byIndex =
  ({ base, features }: ModelHeader): EntriesOf =>
  (row) => {
    const [columns, values]: number[][] = [[], []];
    for (const [key, value] of Object.entries(row as Record<string, number>)) {
      if (!/^\d+$/.test(key))
        throw new InputError(`the index ${JSON.stringify(key)} is not a whole number from 0 up`);
      if (!Number.isFinite(value)) throw new InputError(`the value at index ${key} is not a finite number`);
      const position = Number(key) - base + 1;
      if (position < 1 || position > features) continue;
      columns.push(position);
      values.push(value);
    }
    return { columns, values };
  };

function byName(table: TableEncoding): EntriesOf {
  const { decimal, missing } = table;
  const marks = { decimal, doubted: decimal === ',' ? '.' : '' };
  const encoder = new Encoder(table, { marks, missing, isTraining: false });
  const wanted = table.columns.map(({ name }) => name);
  return (row) => {
    const names = Object.keys(row);
    const given: unknown[] = Object.values(row);
    const places = findColumns(wanted, names, table.names);
    if (places.includes(-1)) {
      const strange = names.filter((name) => !table.names.includes(name));
      throw new InputError(`the row ${noColumn(wanted[places.indexOf(-1)], names, strange)}`);
    }
    const records = new ValueRecords(
      names.length,
      [{ rows: 1, at: (_: number, k: number) => given[k] }].values(),
    );
    records.next();
    encoder.entries = 0;
    try {
      encoder.encode(records, places);
    } catch (error) {
      throw error instanceof RowFault ? new InputError(error.message) : error;
    }
    return { columns: encoder.columns.subarray(0, encoder.entries), values: encoder.values };
  };
}

export const entriesReader = (header: ModelHeader) => (header.table ? byName(header.table) : byIndex(header));
