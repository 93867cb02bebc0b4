/** Part files of numbers, as one table. */
import { InputError } from '../errors.js';
import { readRange, type Input } from './input.js';
import { byteRangeOf, isNpy, numbersIn, readNpyHeader } from './npy.js';
import { inOrderOf, readNumberTable, type NumberOptions, type NumberTable } from './table.js';
import { numberedColumns } from './tables/columns.js';

/** All of a .npy file, with every column. */
export async function readNpyTable(input: Input): Promise<NumberTable> {
  const stored = await readNpyHeader(input);
  const { rows, columns, type } = stored;
  const values = Float64Array.from(numbersIn(await readRange(input, ...byteRangeOf(stored, 0, rows)), type));
  return { names: null, labels: numberedColumns(columns), rows, columns, values };
}

/** A later part may have the first one's header, in any order, or none. */
export async function readNumberParts(
  inputs: Input[],
  options: NumberOptions,
  notify: (message: string) => void,
): Promise<NumberTable> {
  const { ignore: ignored = [] } = options;
  const read = async (input: Input, without: string[]) =>
    (await isNpy(input))
      ? readNpyTable(input)
      : readNumberTable(input, { ...options, ignore: without }, notify);
  const tables = [await read(inputs[0], ignored)];
  const [{ labels, columns }] = tables;
  const byNumber = labels.flatMap((label, column) => (ignored.includes(label) ? `${column + 1}` : []));
  for (const input of inputs.slice(1)) {
    const table = inOrderOf(tables[0].names, await read(input, [...ignored, ...byNumber]));
    if (table.rows === 0) continue;
    const isAlike = table.names
      ? JSON.stringify(table.names) === JSON.stringify(tables[0].names)
      : table.labels.length === labels.length;
    if (table.columns !== columns || !isAlike)
      throw new InputError(`${input.name} does not have the columns of ${inputs[0].name}`);
    tables.push(table);
  }
  const rows = tables.reduce((sum, table) => sum + table.rows, 0);
  const values = new Float64Array(rows * columns);
  let at = 0;
  for (const table of tables) {
    values.set(table.values, at);
    at += table.values.length;
  }
  return { ...tables[0], rows, values };
}
