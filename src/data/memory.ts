/** Data that the program holds. It is spooled as columns, a batch of rows at a time, and is then read like any file. */
import { InputError } from '../errors.js';
import { spoolBatches, type StoredBatch } from '../formats/batches.js';
import { ColumnBuilder, columnOf } from '../formats/columns.js';
import { MOST_COLUMNS } from '../formats/options.js';
import { allocatePlain } from '../kernels/typed-arrays.js';
import { arrowColumns, isArrowTable, type ArrowTable } from './arrow.js';

/** One row's values, by position. */
type Values = ArrayLike<unknown>;

export type MemoryData =
  /** Objects whose keys are the columns. One that lacks a key has no value there. */
  | { rows: Iterable<object> | AsyncIterable<object> }
  /** Rows of numbers, or one flat array of them row by row; and their labels, which `predict` does not need. */
  | {
      x: ArrayLike<Values> | ArrayLike<number> | ArrayLike<bigint>;
      y?: ArrayLike<number | bigint | string | boolean | null>;
    }
  | ArrowTable;

export const FORMS = [
  "'data.csv'               a path or a URL, or a list of them",
  "{ name, bytes }          a file's contents",
  '{ rows: [{ a: 1 }] }     objects, from an array or any iterable or async iterable',
  '{ x: [[1, 2]], y: [0] }  rows of numbers or typed arrays, and their labels',
  'an Arrow table',
  '{ generator, rows }      rows that the hosts make',
]
  .map((form) => `  ${form}`)
  .join('\n');

const BATCH = { rows: 1 << 16, leastRows: 16, cells: 1 << 20 };

const isObject = (value: unknown): value is object => typeof value === 'object' && value !== null;
const isList = (value: unknown): value is Values =>
  Array.isArray(value) || (ArrayBuffer.isView(value) && 'length' in value);
const rowsABatch = (width: number) =>
  Math.min(BATCH.rows, Math.max(BATCH.leastRows, Math.floor(BATCH.cells / width)));
const refusal = (why: string) => new InputError(`${why}; data must be one of these:\n${FORMS}`);

export const isInMemory = (data: unknown): data is MemoryData =>
  isObject(data) && !('generator' in data) && ('rows' in data || 'x' in data || isArrowTable(data));

function checkWidth(width: number): void {
  if (width > MOST_COLUMNS)
    throw new InputError(`the data is past the limit of ${MOST_COLUMNS} columns; LIBSVM files may have more`);
}

/** A column that notes its first list or record, which is a fault only if the column is read. */
class Cells extends ColumnBuilder {
  private nestedAt = -1;

  take(value: unknown): void {
    if (!this.add(value) && this.nestedAt < 0) this.nestedAt = this.rows - 1;
  }

  stored(name: string): StoredBatch['columns'][0] {
    return this.nestedAt < 0 ? this.finish(allocatePlain) : { name, nestedAt: this.nestedAt };
  }
}

function cellsOf(name: string, rows: number, valueAt: (row: number) => unknown) {
  const cells = new Cells();
  for (let row = 0; row < rows; row++) cells.take(valueAt(row));
  return cells.stored(name);
}

/** `places` grows with the keys that are found. Rows that are lists have their positions for keys. */
async function* objectBatches(
  source: Iterable<unknown> | AsyncIterable<unknown>,
  places: Map<string, number>,
  kinds: Set<boolean>,
) {
  let [cells, rows, before] = [[] as Cells[], 0, 0];
  const padded = (place: number) => {
    const own = (cells[place] ??= new Cells());
    while (own.rows < rows) own.addNothing();
    return own;
  };
  const flush = (): StoredBatch => {
    const batch = { rows, columns: Array.from(places, ([name, place]) => padded(place).stored(name)) };
    [cells, before, rows] = [[], before + rows, 0];
    return batch;
  };
  /** Returns whether the batch is full. */
  const add = (row: unknown) => {
    if (!isObject(row) || kinds.add(isList(row)).size > 1)
      throw refusal(`row ${before + rows + 1} is not an object like the others`);
    for (const [key, value] of row instanceof Map ? (row as Map<string, unknown>) : Object.entries(row)) {
      if (!places.has(key)) checkWidth(places.set(key, places.size).size);
      padded(places.get(key) as number).take(value);
    }
    return ++rows >= rowsABatch(places.size);
  };
  // Waiting on each row of a plain list would take longer than reading it.
  if (Symbol.iterator in source) {
    for (const row of source) if (add(row)) yield flush();
  } else for await (const row of source) if (add(row)) yield flush();
  if (rows > 0) yield flush();
}

/** The number of rows and of columns, and the rows [from, to) as columns. */
function matrixOf(x: Values, labels: number | undefined, usualWidth = 1) {
  if (x.length > 0 && !isList(x[0])) {
    if (typeof x[0] === 'object' && x[0] !== null && !(x[0] instanceof Date))
      throw refusal('the rows of x are not lists');
    const width = labels === undefined ? usualWidth : x.length / labels;
    if (!Number.isInteger(width) || !Number.isInteger(x.length / width))
      throw new InputError(
        `x has ${x.length} numbers, which do not make ${labels === undefined ? `rows of ${width}` : `${labels} equal rows, one for each label`}`,
      );
    const columnsOf = (from: number, to: number, scratch = new Float64Array(to - from)) =>
      Array.from({ length: width }, (_, k) =>
        Array.isArray(x)
          ? cellsOf(`${k + 1}`, to - from, (row) => x[(from + row) * width + k])
          : columnOf(x as ArrayLike<number>, from * width + k, width, scratch, allocatePlain),
      );
    return { rows: x.length / width, width, columnsOf };
  }
  const [all, width] = [x as ArrayLike<Values>, (x[0] as Values | undefined)?.length ?? 0];
  const columnsOf = (from: number, to: number) => {
    const numbers = new Float64Array((to - from) * width);
    let arePlain = true;
    for (let row = from; row < to; row++) {
      const own = all[row];
      if (!isList(own) || own.length !== width)
        throw new InputError(`row ${row + 1} of x is not a list of ${width} values, as the first is`);
      arePlain &&= Array.isArray(own)
        ? own.findIndex((value) => typeof value !== 'number') < 0
        : typeof own[0] !== 'bigint';
      if (arePlain) numbers.set(own as ArrayLike<number>, (row - from) * width);
    }
    const scratch = new Float64Array(to - from);
    return Array.from({ length: width }, (_, k) =>
      arePlain
        ? columnOf(numbers, k, width, scratch, allocatePlain)
        : cellsOf(`${k + 1}`, to - from, (row) => all[from + row][k]),
    );
  };
  return { rows: x.length, width, columnsOf };
}

function* batchesOf(
  rows: number,
  width: number,
  columnsOf: (from: number, to: number) => StoredBatch['columns'],
) {
  checkWidth(width);
  for (let from = 0; from < rows; from += rowsABatch(width)) {
    const to = Math.min(rows, from + rowsABatch(width));
    yield { rows: to - from, columns: columnsOf(from, to) };
  }
}

function contentsOf(data: MemoryData, usualWidth?: number) {
  if (isArrowTable(data)) {
    const columns = arrowColumns(data, allocatePlain);
    const batches = batchesOf(data.numRows, columns.length, (from, to) =>
      columns.map(({ next }) => next(to - from)),
    );
    return {
      name: 'the Arrow table',
      batches,
      describe: () => ({ header: columns.map(({ name }) => name), width: columns.length }),
    };
  }
  if ('rows' in data) {
    const [{ rows }, places, kinds] = [data, new Map<string, number>(), new Set<boolean>()];
    if (!isObject(rows) || !(Symbol.iterator in rows || Symbol.asyncIterator in rows))
      throw refusal('rows is not a list');
    const describe = () => ({
      header: kinds.has(true) ? null : [...places.keys()],
      width: places.size,
      isOpen: !kinds.has(true),
    });
    return { name: 'the list of rows', batches: objectBatches(rows, places, kinds), describe };
  }
  const { x, y, ...others } = data;
  const [other] = Object.keys(others);
  if (other)
    throw refusal(
      `there is no ${other} beside x and y${/weight/i.test(other) ? ', but there is the option rowWeights' : ''}`,
    );
  if (!isList(x) || (y !== undefined && !isList(y)))
    throw refusal(`${isList(x) ? 'y' : 'x'} is not an array`);
  const { rows, width, columnsOf } = matrixOf(x, y?.length, usualWidth);
  if (y && y.length !== rows) throw new InputError(`x has ${rows} rows, and y has ${y.length} labels`);
  const labelsOf = (from: number, to: number) => (y ? [cellsOf('y', to - from, (row) => y[from + row])] : []);
  const batches = batchesOf(rows, width + 1, (from, to) => [...columnsOf(from, to), ...labelsOf(from, to)]);
  return {
    name: 'the matrix x',
    batches,
    describe: () => ({ header: null, width: width + (y ? 1 : 0), arrays: { hasLabels: y !== undefined } }),
  };
}

export function spoolMemory(data: MemoryData, usualWidth: number | undefined, signal: AbortSignal) {
  const { name, batches, describe } = contentsOf(data, usualWidth);
  async function* untilStopped() {
    for await (const batch of batches) {
      signal.throwIfAborted();
      yield batch;
    }
  }
  return spoolBatches(name, untilStopped(), describe);
}
