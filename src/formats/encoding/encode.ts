/** Columns become sparse rows. Each different text is read once, and the rows are then filled a column at a time. */
import { onColumns } from '../../kernels/index.js';
import type { Reals } from '../../kernels/kernels.js';
import { copyInto, narrowed } from '../../kernels/arrays.js';
import type { Allocate } from '../../kernels/typed-arrays.js';
import { tidy, type Spelling } from '../cells.js';
import {
  asText,
  codeCounts,
  FIRST_TEXT,
  forEachText,
  NOTHING,
  VALUE,
  type Column,
  type Numbers,
} from '../columns.js';
import { RowFault } from '../format.js';
import { allocateColumns, type SparseRows } from '../rows.js';
import { scratch } from '../scratch.js';
import { textAt, withRoom } from '../texts.js';
import { coderFor, putEntries, UNSEEN, type Coder } from './coders.js';
import { featureCount, widthOf, type ColumnEncoding } from './schema.js';

/** For each of the encoding's columns. */
export interface ColumnReport {
  missing: number;
  unseen: number;
  /** The first value that was not among its levels. */
  example: string;
}

/** The column with no value where it has a number such as −999 that stands for none. */
export function withoutMissingNumbers(
  column: Column,
  { missingNumbers }: Spelling,
  allocate: Allocate,
): Column {
  const { numbers: given, type } = column;
  if (
    !given ||
    type !== 'number' ||
    missingNumbers.size === 0 ||
    !given.some((value) => missingNumbers.has(value))
  )
    return column;
  const numbers = copyInto(allocate(Float64Array, given.length), given);
  const codes = allocate(Uint32Array, given.length).fill(VALUE);
  if (column.codes) copyInto(codes, column.codes);
  for (let row = 0; row < codes.length; row++)
    if (codes[row] === VALUE && missingNumbers.has(numbers[row])) [numbers[row], codes[row]] = [0, NOTHING];
  return { ...column, numbers, codes };
}

/** Values that the coder does not take as they are become text. */
const suited = (column: Column, { takes }: Coder, allocate: Allocate) =>
  column.type === takes ? column : asText(column, allocate);

/** Has the coder read every text that a row has. A fault's `line` is its earliest row, from 1. */
function readTexts<Result>(
  column: Column,
  counts: Uint32Array,
  { read }: Coder<Result>,
  visit: (result: Result, code: number, text: string) => void,
): void {
  try {
    forEachText(column, counts, (text, isBare, code) => visit(read(tidy(text), isBare), code, text));
  } catch (first) {
    if (!(first instanceof RowFault)) throw first;
    const isTried = new Uint8Array(counts.length).fill(1, 0, FIRST_TEXT);
    column.codes?.forEach((code, row) => {
      try {
        if (!isTried[code])
          read(tidy(textAt(column.texts, code - FIRST_TEXT)), column.bare?.[code - FIRST_TEXT] === 1);
        isTried[code] = 1;
      } catch (error) {
        throw Object.assign(error as RowFault, { line: row + 1 });
      }
    });
    throw first;
  }
}

/** One number for each row, and NaN where there is none. */
export function numbersOf(given: Column, rows: number, coder: Coder<number>, allocate: Allocate): Numbers {
  const column = suited(given, coder, allocate);
  const { numbers, codes } = column;
  if (!codes) return numbers as Numbers;
  const out = allocate(Float64Array, rows);
  if (numbers) copyInto(out, numbers);
  const counts = codeCounts(column, rows);
  const ofCode = new Float64Array(counts.length).fill(NaN);
  readTexts(column, counts, coder, (value, code) => (ofCode[code] = value + 0));
  for (let row = 0; row < rows; row++) if (codes[row] !== VALUE) out[row] = ofCode[codes[row]];
  return out;
}

/** A column, and the entries that each of its codes stands for. */
interface Coded extends Pick<Column, 'numbers' | 'codes'> {
  first: number;
  lists: Uint32Array;
  indices: Uint32Array;
  amounts: Float64Array;
  report: ColumnReport;
}

function measuredFrom(
  origin: number,
  numbers: Numbers,
  codes: Column['codes'],
  temporary: Allocate,
): Numbers {
  const moved = copyInto(temporary(Float64Array, numbers.length), numbers);
  for (let row = 0; row < moved.length; row++) if (!codes || codes[row] === VALUE) moved[row] -= origin;
  return narrowed(moved, temporary);
}

function coded(
  given: Column,
  rows: number,
  encoding: ColumnEncoding,
  first: number,
  origin: number,
  spelling: Spelling,
  temporary: Allocate,
): Coded {
  const coder = coderFor(encoding, spelling);
  const column = suited(given, coder, temporary);
  const counts = codeCounts(column, rows);
  const [lists, report] = [new Uint32Array(counts.length + 1), { missing: 0, unseen: 0, example: '' }];
  let [indices, amounts, length] = [new Uint32Array(counts.length), new Float64Array(counts.length), 0];
  const put = (index: number, amount: number) => {
    if (length === indices.length)
      [indices, amounts] = [withRoom(indices, length + 1), withRoom(amounts, length + 1)];
    indices[length] = index;
    amounts[length++] = amount;
  };
  const list = (result: number | Uint32Array, code: number, text = '') => {
    putEntries(encoding, first, result, put, origin);
    lists[code + 1] = length;
    if (Number.isNaN(result)) report.missing += counts[code];
    if (result !== UNSEEN || 'mean' in encoding) return;
    report.example ||= text.slice(0, 100);
    report.unseen += counts[code];
  };
  if (counts[NOTHING] > 0) list(NaN, NOTHING);
  readTexts(column, counts, coder, list);
  for (let code = 1; code < lists.length; code++) lists[code] = Math.max(lists[code], lists[code - 1]);
  const numbers =
    origin && column.numbers ? measuredFrom(origin, column.numbers, column.codes, temporary) : column.numbers;
  return {
    numbers,
    codes: column.codes,
    first,
    lists,
    indices,
    amounts: amounts.subarray(0, length),
    report,
  };
}

function areZerosAndOnes(numbers: ArrayLike<number>): boolean {
  for (let k = 0; k < numbers.length; k++) if (numbers[k] !== 0 && numbers[k] !== 1) return false;
  return true;
}

/** The narrowest that holds every value exactly, or null if all are 1. */
function valueTypeOf(columns: Coded[]) {
  const isWide = ({ numbers, amounts }: Coded) =>
    numbers instanceof Float64Array || amounts.some((amount) => Math.fround(amount) !== amount);
  if (columns.every(({ numbers, amounts }) => areZerosAndOnes(amounts) && areZerosAndOnes(numbers ?? [])))
    return null;
  return columns.some(isWide) ? Float64Array : Float32Array;
}

/** Indices ascend from 1, and numbers are measured from their column's origin. Of several faults, it throws the one in the earliest row, which is its `line`. */
export function encodeColumns(
  given: Column[],
  rows: number,
  encodings: ColumnEncoding[],
  origins: number[],
  spelling: Spelling,
  allocate: Allocate,
): SparseRows & { reports: ColumnReport[] } {
  const [faults, temporary] = [[] as RowFault[], scratch()];
  let next = 1;
  const all = encodings.flatMap((encoding, k) => {
    try {
      return coded(
        given[k],
        rows,
        encoding,
        (next += widthOf(encoding)) - widthOf(encoding),
        origins[k],
        spelling,
        temporary,
      );
    } catch (error) {
      if (!(error instanceof RowFault)) throw error;
      faults.push(error);
      return [];
    }
  });
  if (faults.length > 0) throw faults.reduce((a, b) => (b.line < a.line ? b : a));

  const kernels = onColumns();
  // Each row's count becomes its start, and placing its entries moves that on to its end.
  const starts = allocate(Uint32Array, rows + 1).fill(0);
  const cursors = starts.subarray(1);
  for (const { numbers, codes, lists } of all) kernels.countEntries(numbers, codes, lists, cursors);
  let entries = 0;
  for (let row = 0; row < rows; row++) {
    const count = cursors[row];
    cursors[row] = entries;
    entries += count;
  }
  const type = valueTypeOf(all);
  const columns = allocateColumns(featureCount({ columns: encodings }) + 1, entries, allocate);
  const values = type && allocate<Reals>(type, entries);
  for (const { numbers, codes, lists, indices, amounts, first } of all)
    kernels.placeEntries(numbers, codes, lists, indices, amounts, first, cursors, columns, values);
  return { starts, columns, values, reports: all.map(({ report }) => report) };
}
