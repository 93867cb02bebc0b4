/**
 * LIBSVM text: `label index:value ...` on each line. The addon reads lines of the common form, and a tight loop
 * here entries of that form; anything else goes through `readOddEntry`, which is where every error is put into words.
 */
import { readers } from '../../kernels/index.js';
import { bufferOf, type Allocate } from '../../kernels/typed-arrays.js';
import { isLongInteger } from '../cells.js';
import { quote, RowFault } from '../format.js';
import { NUMBER } from '../lines.js';
import {
  distinctOf,
  LARGEST_INDEX,
  MOST_CLASSES,
  packRows,
  type LabelledRows,
  type RowsSummary,
} from '../rows.js';

const TAB = 9;
const LF = 10;
const CR = 13;
const SPACE = 32;
const HASH = 35;
const PLUS = 43;
const MINUS = 45;
const POINT = 46;
const ZERO = 48;
const COLON = 58;
const E = 101;
const LOWER_CASE = 32;
const POWERS_OF_TEN = Float64Array.from({ length: 23 }, (_, power) => Number(`1e${power}`));

function toNumber(text: string, what: string): number {
  if (!NUMBER.test(text)) {
    const hint = /^[+-]?\d+,\d+$/.test(text) ? '; write decimals with a point' : '';
    throw new RowFault(
      `${what} ${quote(text)} is not a ${/^[+-]?(nan|inf)/i.test(text) ? 'finite ' : ''}number${hint}`,
    );
  }
  const value = Number(text);
  if (!Number.isFinite(value)) throw new RowFault(`${what} ${quote(text)} is too large for a 64-bit float`);
  return value;
}

/** Reused from one piece of text to the next on each thread. */
let scratch = makeScratch(0);

function makeScratch(textBytes: number) {
  const [rows, entries] = [(textBytes >> 1) + 2, (textBytes >> 2) + 2];
  const [labels, starts] = [new Float64Array(rows), new Uint32Array(rows)];
  return { textBytes, labels, starts, columns: new Uint32Array(entries), values: new Float64Array(entries) };
}

class Reader {
  at = 0;
  entries = 0;
  largestIndex = -1;
  sawIndexZero = false;
  readonly labelLists: number[] = [];
  readonly longLabels = new Set<string>();
  private readonly text: Buffer;
  private readonly cursor = new Float64Array(3);

  /** The bytes end with a line feed, so no loop needs to test for their end. */
  constructor(
    private readonly bytes: Uint8Array,
    private readonly classes?: Map<string, number>,
  ) {
    this.text = bufferOf(bytes);
  }

  /** Skips blanks, no-break spaces, byte-order marks and a comment. False at the end of the line. */
  findToken(): boolean {
    const { bytes } = this;
    let { at } = this;
    for (;;) {
      if (bytes[at] === SPACE || bytes[at] === TAB) at++;
      else if (bytes[at] === 0xc2 && bytes[at + 1] === 0xa0) at += 2;
      else if (bytes[at] === 0xef && bytes[at + 1] === 0xbb && bytes[at + 2] === 0xbf) at += 3;
      else break;
    }
    if (bytes[at] === HASH) while (bytes[at] !== LF && bytes[at] !== CR) at++;
    this.at = at;
    return bytes[at] !== LF && bytes[at] !== CR;
  }

  endLine(): void {
    this.at += this.bytes[this.at] === CR && this.bytes[this.at + 1] === LF ? 2 : 1;
  }

  /** Has the addon read the plain lines that come next, after `rows` rows. Returns how many it read. */
  readPlainLines(rows: number): number {
    if (this.classes) return 0;
    const { cursor } = this;
    const { labels, starts, columns, values } = scratch;
    [cursor[0], cursor[1], cursor[2]] = [this.at, rows, this.largestIndex];
    readers()?.readPlainLines(this.bytes, cursor, labels, starts, columns, values);
    [this.at, this.entries, this.largestIndex] = [cursor[0] | 0, starts[cursor[1]], cursor[2]];
    return cursor[1] - rows;
  }

  /** NaN if the line starts with an entry. */
  readLabel(row: number): number {
    const { bytes, at } = this;
    const signed = bytes[at] === MINUS || bytes[at] === PLUS ? 1 : 0;
    const digit = bytes[at + signed] - ZERO;
    if (digit >= 0 && digit <= 9 && bytes[at + signed + 1] === SPACE && !this.classes) {
      this.at += signed + 1;
      return bytes[at] === MINUS ? 0 - digit : digit;
    }
    const token = this.readToken();
    if (/^[^,:]+(:[^,]+)?,/.test(token) && !/^\d+:[+-]?\d+,\d+$/.test(token))
      return this.readLabelList(token, row);
    if (token.includes(':')) {
      this.at = at;
      return NaN;
    }
    return this.labelOf(token);
  }

  private labelOf(token: string): number {
    const [value, digits] = [toNumber(token, 'the label') + 0, token.replace(/^\+|\.0*$/g, '')];
    const isLong = isLongInteger(digits);
    if (isLong && this.longLabels.size <= MOST_CLASSES) this.longLabels.add(digits);
    return this.classes ? (this.classes.get(isLong ? digits : String(value)) ?? -1) : value;
  }

  /** Reads entries like ` 12:-0.345` while there are any. Returns whether the indices ascended. */
  readPlainEntries(): boolean {
    const { bytes } = this;
    const { columns, values } = scratch;
    let { at, entries, largestIndex } = this;
    let ascending = true;
    let previous = -1;
    while (bytes[at] === SPACE || bytes[at] === TAB) {
      while (bytes[at + 1] === SPACE) at++;
      let next = at + 1;
      let index = 0;
      let digit = bytes[next] - ZERO;
      for (; digit >>> 0 <= 9; digit = bytes[++next] - ZERO) index = (index * 10 + digit) | 0;
      if (digit !== COLON - ZERO || index === 0 || next - at > 10) break;
      const negative = bytes[++next] === MINUS;
      if (negative) next++;
      const first = next;
      let digits = 0;
      for (digit = bytes[next] - ZERO; digit >>> 0 <= 9; digit = bytes[++next] - ZERO)
        digits = digits * 10 + digit;
      if (next === first) break;
      let places = 0;
      if (digit === POINT - ZERO) {
        const point = ++next;
        for (digit = bytes[next] - ZERO; digit >>> 0 <= 9; digit = bytes[++next] - ZERO)
          digits = digits * 10 + digit;
        places = next - point;
      }
      if (((digit + ZERO) | LOWER_CASE) === E) {
        const sign = bytes[++next] === MINUS ? 1 : -1;
        if (bytes[next] === MINUS || bytes[next] === PLUS) next++;
        const start = next;
        let exponent = 0;
        for (digit = bytes[next] - ZERO; digit >>> 0 <= 9; digit = bytes[++next] - ZERO)
          exponent = (exponent * 10 + digit) | 0;
        if (next === start || next - start > 4) break;
        places += sign * exponent;
      }
      const after = digit + ZERO;
      if (after !== SPACE && after !== LF && after !== CR && after !== TAB) break;
      // Both operands of the division are exact, so its result is the nearest double.
      const exact = digits < 2 ** 53 && places >>> 0 <= 22;
      const value = exact
        ? digits / POWERS_OF_TEN[places]
        : Number(this.text.toString('latin1', first, next));
      if (value === Infinity) break;
      if (index <= previous) ascending = false;
      if (index > largestIndex) largestIndex = index;
      previous = index;
      columns[entries] = index;
      values[entries] = negative ? -value : value;
      if (value !== 0) entries++;
      at = next;
    }
    this.at = at;
    this.entries = entries;
    this.largestIndex = largestIndex;
    return ascending;
  }

  readOddEntry(): void {
    const token = this.readToken();
    const colon = token.indexOf(':');
    if (colon < 0) throw new RowFault(`expected index:value, found ${quote(token)}`);
    const [name, text] = [token.slice(0, colon), token.slice(colon + 1)];
    if (name === 'qid') return;
    if (!/^\+?\d+$/.test(name))
      throw new RowFault(`the index ${quote(name)} is not a whole number from 0 up`);
    const index = Number(name);
    if (index > LARGEST_INDEX)
      throw new RowFault(`the index ${quote(name)} is past the limit of ${LARGEST_INDEX}`);
    if (/^\d+:[^:]+$/.test(text))
      throw new RowFault(
        `${quote(token)} is libffm's field:index:value; drop the fields to make LIBSVM text`,
      );
    if (text === '') throw new RowFault(`index ${index} has no value`);
    const value = toNumber(text, `at index ${index}, the value`);
    this.largestIndex = Math.max(this.largestIndex, index);
    this.sawIndexZero ||= index === 0;
    scratch.columns[this.entries] = index;
    scratch.values[this.entries] = value;
    if (value !== 0) this.entries++;
  }

  /** Sorts the row that began at `start` and adds up repeats. Returns whether there were any. */
  tidyRow(start: number): boolean {
    const { columns, values } = scratch;
    let sorted = start + 1;
    while (sorted < this.entries && columns[sorted - 1] < columns[sorted]) sorted++;
    if (sorted >= this.entries) return false;
    const sums = new Map<number, number>();
    for (let k = start; k < this.entries; k++) sums.set(columns[k], (sums.get(columns[k]) ?? 0) + values[k]);
    const repeated = sums.size < this.entries - start;
    this.entries = start;
    for (const [index, sum] of [...sums].sort(([a], [b]) => a - b)) {
      if (!Number.isFinite(sum))
        throw new RowFault(`the values of index ${index} add up to more than a 64-bit float holds`);
      columns[this.entries] = index;
      values[this.entries] = sum;
      if (sum !== 0) this.entries++;
    }
    return repeated;
  }

  /** Such as `2,5`, or with weights `2:0.7,5:0.3`. Returns the first label. */
  private readLabelList(token: string, row: number): number {
    const items = token
      .replace(/,$/, '')
      .split(',')
      .map((item) => item.split(':'));
    const labels = items.map(([label, weight = '1', ...rest]) => {
      if (rest.length > 0 || !/^[+-]?(0|[1-9]\d*)$/.test(label)) {
        throw new RowFault(
          `expected a label, or whole-number labels such as 2,5, and then index:value pairs, found ${quote(token)}`,
        );
      }
      const [value, factor] = [this.labelOf(label), toNumber(weight, "a label's weight")];
      if (factor < 0) throw new RowFault(`a label's weight is negative in ${quote(token)}`);
      this.labelLists.push(row, value, factor);
      return value;
    });
    return labels[0];
  }

  private readToken(): string {
    const { bytes, at } = this;
    let end = at;
    for (
      let byte = bytes[end];
      byte !== SPACE && byte !== LF && byte !== CR && byte !== TAB && byte !== HASH;
    ) {
      if (byte === 0xc2 && bytes[end + 1] === 0xa0) break;
      byte = bytes[++end];
    }
    this.at = end;
    return this.text.toString('utf8', at, end);
  }
}

/** Reads whole lines. It stops at the first fault, which it reports in the summary. */
export function parseLibsvm(text: Uint8Array, allocate: Allocate, classes?: string[] | null): LabelledRows {
  const bytes = text.at(-1) === LF ? text : new Uint8Array(text.length + 1).fill(LF, text.length);
  if (bytes !== text) bytes.set(text);
  if (scratch.textBytes < bytes.length) scratch = makeScratch(Math.ceil(1.25 * bytes.length));
  const { labels, starts } = scratch;
  const reader = new Reader(
    bytes,
    classes ? new Map(classes.map((name, place) => [name, place])) : undefined,
  );
  const found = { lines: 0, rows: 0, unlabelledLine: 0, repeatedIndexLine: 0, severalLabelsLine: 0 };
  let fault: RowsSummary['fault'] = null;
  try {
    for (; reader.at < bytes.length; reader.endLine()) {
      const plain = reader.readPlainLines(found.rows);
      found.rows += plain;
      found.lines += plain;
      if (reader.at === bytes.length) break;
      found.lines++;
      if (!reader.findToken()) continue;
      const start = reader.entries;
      labels[found.rows] = reader.readLabel(found.rows);
      if (Number.isNaN(labels[found.rows])) found.unlabelledLine ||= found.lines;
      if (reader.labelLists.length > 0) found.severalLabelsLine ||= found.lines;
      let ascending = reader.readPlainEntries();
      while (reader.findToken()) {
        reader.readOddEntry();
        reader.readPlainEntries();
        ascending = false;
      }
      if (!ascending && reader.tidyRow(start)) found.repeatedIndexLine ||= found.lines;
      starts[++found.rows] = reader.entries;
    }
  } catch (error) {
    if (!(error instanceof RowFault)) throw error;
    fault = { line: found.lines, cause: error.message };
  }
  const { largestIndex, sawIndexZero, labelLists, longLabels } = reader;
  const distinctLabels = distinctOf(
    labels.subarray(0, found.rows),
    labelLists.filter((_, i) => i % 3 === 1),
  );
  const summary = {
    ...found,
    nonzeros: starts[found.rows],
    largestIndex,
    sawIndexZero,
    distinctLabels,
    ...(longLabels.size > 0 && longLabels.size <= MOST_CLASSES && { longLabels: [...longLabels] }),
    fault,
  };
  return packRows(scratch, labelLists, summary, allocate);
}
