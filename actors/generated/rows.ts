/** Generated rows in sparse form, and the one pass over them that finds what a parser would. */
import { createHash } from 'node:crypto';
import * as v from 'valibot';
import { InputError } from '../../src/errors.js';
import { quickHashOf } from '../../src/formats/input.js';
import { distinctOf, summaryOfRows } from '../../src/formats/rows.js';
import { copyInto } from '../../src/kernels/arrays.js';
import { LONGEST_SORTED_ROW } from '../../src/kernels/kernels.js';
import { bytesOf } from '../../src/kernels/typed-arrays.js';
import { Count, handler, type MessageOf, type Tools } from '../../src/runtime/actor.js';
import { rangeOf } from '../../src/runtime/group.js';
import { failureAt, generate, Generator } from './source.js';

/** Indices are compared as signed 32-bit numbers. */
const LARGEST_INDEX = 2 ** 31 - 2;
const MOST_ENTRIES = 2 ** 28;
const ROWS_A_HASH = 1024;

const NOTHING_FOUND = { entries: 0, largestIndex: -1, sawIndexZero: false };

/** Reused from one run of rows to the next on each thread. Only indices from `lowest` to `highest` are kept. */
const scratch = {
  columns: new Uint32Array(1024),
  values: new Float64Array(1024),
  lowest: 0,
  highest: 0,
  ...NOTHING_FOUND,
};

function growScratch(): void {
  const length = 2 * scratch.columns.length;
  if (length > MOST_ENTRIES) throw new Error(`the rows about it have over ${MOST_ENTRIES} entries`);
  scratch.columns = copyInto(new Uint32Array(length), scratch.columns);
  scratch.values = copyInto(new Float64Array(length), scratch.values);
}

/** What few entries call for. It is kept out of `add`, which must be small enough to be inlined. */
function admitOdd(index: number, value: number): void {
  if (!(Number.isInteger(index) && index >= 0 && index <= LARGEST_INDEX))
    throw new Error(`the index ${String(index)} is not a whole number from 0 to ${LARGEST_INDEX}`);
  if (!Number.isFinite(value)) throw new Error(`the value of index ${index} is not a finite number`);
  if (index > scratch.largestIndex) scratch.largestIndex = index | 0;
  if (index === 0) scratch.sawIndexZero = true;
  if (scratch.entries === scratch.columns.length) growScratch();
}

function add(index: number, value: number): void {
  const { entries } = scratch;
  const whole = index | 0;
  const isUsual = whole === index && whole > 0 && whole <= scratch.largestIndex && Number.isFinite(value);
  if (!isUsual || entries === scratch.columns.length) admitOdd(index, value);
  scratch.columns[entries] = whole;
  scratch.values[entries] = value;
  // The sign bit tells whether it is outside, where a branch could not be foreseen.
  scratch.entries = entries + 1 + (((whole - scratch.lowest) | (scratch.highest - whole)) >> 31);
}

/** Entries of one index stay in the order that they came in. */
function sortLongRow(start: number, end: number): void {
  const { columns, values } = scratch;
  const [indices, numbers] = [columns.slice(start, end), values.slice(start, end)];
  const order = Array.from(indices.keys()).sort((a, b) => indices[a] - indices[b]);
  order.forEach((from, k) => ((columns[start + k] = indices[from]), (values[start + k] = numbers[from])));
}

/** Adds up the repeats of sorted rows and drops their zeros. Returns the number of entries that are left. */
function mergeRows(starts: Uint32Array, failure: (row: number, cause: string) => Error): number {
  const { columns, values } = scratch;
  let kept = 0;
  for (let row = 0, at = 0; row + 1 < starts.length; starts[++row] = kept) {
    for (const end = starts[row + 1]; at < end;) {
      const index = columns[at];
      let sum = values[at++];
      while (at < end && columns[at] === index) sum += values[at++];
      if (!Number.isFinite(sum))
        throw failure(row, `the values of index ${index} do not add up to a finite number`);
      columns[kept] = index;
      values[kept] = sum;
      if (sum !== 0) kept++;
    }
  }
  return kept;
}

/** The rows [from, to), with only the indices in [lowest, beyond). Their entries last until the next call. */
export function makeRows(
  generator: Generator,
  [from, to]: [number, number],
  [lowest, beyond]: [number, number],
  tools: Tools,
) {
  const [labels, starts] = [new Float64Array(to - from), new Uint32Array(to - from + 1)];
  Object.assign(scratch, NOTHING_FOUND, { lowest: lowest | 0, highest: (beyond - 1) | 0 });
  const endRow = (label: unknown, row: number) => {
    if (!Number.isFinite(label)) throw new Error('it must return the label, a finite number');
    labels[row - from] = (label as number) + 0;
    if (scratch.entries - starts[row - from] > LONGEST_SORTED_ROW)
      sortLongRow(starts[row - from], scratch.entries);
    starts[row - from + 1] = scratch.entries;
  };
  generate(generator, [from, to], tools, endRow, add);
  const { columns, values } = scratch;
  tools.kernels.sortRows(starts, columns.subarray(0, scratch.entries), values.subarray(0, scratch.entries));
  const entries = (scratch.entries = mergeRows(starts, (row, cause) =>
    failureAt(generator, from + row, cause),
  ));
  return {
    ...scratch,
    labels,
    starts,
    columns: columns.subarray(0, entries),
    values: values.subarray(0, entries),
  };
}

const hashOfRows = ({ labels, starts, columns, values }: ReturnType<typeof makeRows>) =>
  [labels, starts, columns, values].map((array) => quickHashOf(bytesOf(array))).join();

/** Makes a shard's rows and keeps only their labels. Cells make the entries again when they need them. */
export const surveyRows = handler({
  schema: v.object({ type: v.literal('survey-rows'), generator: Generator, rows: Count }),
  needs: () => null,
  effort: () => Infinity,
  run({ generator, rows }, _, tools) {
    const [from, to] = rangeOf(rows, tools.group.size, tools.index);
    const make = (first: number) =>
      makeRows(generator, [first, Math.min(to, first + ROWS_A_HASH)], [0, LARGEST_INDEX + 1], tools);
    const [labels, hash] = [tools.allocate(Float64Array, to - from), createHash('sha256')];
    const found = { nonzeros: 0, largestIndex: -1, sawIndexZero: false };
    for (let first = from; first < to; first += ROWS_A_HASH) {
      const made = make(first);
      labels.set(made.labels, first - from);
      found.nonzeros += made.entries;
      found.largestIndex = Math.max(found.largestIndex, made.largestIndex);
      found.sawIndexZero ||= made.sawIndexZero;
      const own = hashOfRows(made);
      hash.update(own);
      if (first === from && hashOfRows(make(first)) !== own) {
        throw new InputError(
          `the generator ${generator.name} makes other rows when it is called again; it may depend only on its arguments`,
        );
      }
    }
    const summary = summaryOfRows({ ...found, rows: to - from, distinctLabels: distinctOf(labels) });
    return { labels, summary, hash: hash.digest('hex').slice(0, 32) };
  },
});
export type SurveyRows = MessageOf<typeof surveyRows>;
