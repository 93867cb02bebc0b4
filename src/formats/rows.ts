import { copyInto } from '../kernels/arrays.js';
import type { Allocate } from '../kernels/typed-arrays.js';
import type { Columns, Reals } from '../kernels/kernels.js';

export const LARGEST_INDEX = 2 ** 32 - 1;
export const MOST_CLASSES = 10_000;

/** Compressed sparse rows, with ascending indices in each row and no zeros. Null values are all 1. */
export interface SparseRows {
  starts: Uint32Array;
  columns: Columns;
  values: Reals | null;
}

/** What is wrong with a file, and on which line, counted from 1 in the piece that was read. */
export interface Fault {
  line: number;
  cause: string;
}

export interface RowsSummary {
  lines: number;
  rows: number;
  nonzeros: number;
  /** Of all indices that occur, even with the value 0, or -1 if none does. */
  largestIndex: number;
  sawIndexZero: boolean;
  /** Null if there are more than MOST_CLASSES. */
  distinctLabels: number[] | null;
  /** Whole-number labels that a double would round, as they are written. Absent if there are none or too many. */
  longLabels?: string[];
  /** The first line of each of these sorts, or 0. */
  unlabelledLine: number;
  repeatedIndexLine: number;
  severalLabelsLine: number;
  fault: Fault | null;
}

export interface LabelledRows extends SparseRows {
  /** The first of each row's labels, or NaN where it has none. */
  labels: Float64Array;
  /** Row, label and weight, for each label of the rows that have a list of them. */
  labelLists: Float64Array;
  summary: RowsSummary;
  /** Of a table: what is added to each row's score, and each row's line if that is not its number. */
  offsets?: Float64Array | null;
  rowLines?: Uint32Array | null;
}

/** A copy of the values in the narrowest form that holds them exactly. */
function narrowValues(values: Float64Array, allocate: Allocate): Reals | null {
  let ones = 0;
  while (ones < values.length && values[ones] === 1) ones++;
  if (ones === values.length) return null;
  let exact = ones;
  while (exact < values.length && Math.fround(values[exact]) === values[exact]) exact++;
  return copyInto(
    allocate<Reals>(exact === values.length ? Float32Array : Float64Array, values.length),
    values,
  );
}

export const allocateColumns = (width: number, length: number, allocate: Allocate) =>
  allocate<Columns>(width <= 1 << 16 ? Uint16Array : Uint32Array, length);

/** Copies rows out of a reader's scratch arrays. */
export function packRows(
  scratch: { labels: Float64Array; starts: Uint32Array; columns: Uint32Array; values: Float64Array },
  labelLists: number[],
  summary: RowsSummary,
  allocate: Allocate,
): LabelledRows {
  const { rows, nonzeros } = summary;
  return {
    labels: copyInto(allocate(Float64Array, rows), scratch.labels.subarray(0, rows)),
    labelLists: Float64Array.from(labelLists),
    starts: copyInto(allocate(Uint32Array, rows + 1), scratch.starts.subarray(0, rows + 1)),
    columns: copyInto(
      allocateColumns(summary.largestIndex + 1, nonzeros, allocate),
      scratch.columns.subarray(0, nonzeros),
    ),
    values: narrowValues(scratch.values.subarray(0, nonzeros), allocate),
    summary,
  };
}

export interface LabelList {
  row: number;
  labels: number[];
  weights: number[];
}

/** The lists of rows [from, to), numbered from there. */
export function unpackLabelLists(packed: Float64Array, from: number, to: number): LabelList[] {
  const lists: LabelList[] = [];
  for (let at = 0; at < packed.length; at += 3) {
    const row = packed[at] - from;
    if (row < 0 || row >= to - from) continue;
    if (lists.at(-1)?.row !== row) lists.push({ row, labels: [], weights: [] });
    lists[lists.length - 1].labels.push(packed[at + 1]);
    lists[lists.length - 1].weights.push(packed[at + 2]);
  }
  return lists;
}

export function distinctOf(...lists: Iterable<number>[]): number[] | null {
  const distinct = new Set<number>();
  for (const labels of lists) {
    for (const label of labels)
      if (!Number.isNaN(label) && distinct.add(label).size > MOST_CLASSES) return null;
  }
  return [...distinct];
}

/** Of rows that no file of lines gave. */
export const summaryOfRows = (
  found: Pick<RowsSummary, 'rows' | 'nonzeros' | 'largestIndex' | 'distinctLabels'> & Partial<RowsSummary>,
): RowsSummary => ({
  lines: found.rows,
  sawIndexZero: false,
  unlabelledLine: 0,
  repeatedIndexLine: 0,
  severalLabelsLine: 0,
  fault: null,
  ...found,
});
