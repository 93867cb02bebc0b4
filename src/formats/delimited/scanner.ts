/** Cuts delimited text into rows and fields. It works on bytes, and makes a string only when asked for one. */
import { bufferOf } from '../../kernels/typed-arrays.js';
import { formatBytes } from '../../bytes.js';
import { LONGEST_FIELD_BYTES } from '../options.js';
import { RowFault } from '../format.js';

export const [LF, CR] = [10, 13];
const [TAB, SPACE] = [9, 32];
const [PLUS, MINUS, ZERO, LOWER_E, LOWER_CASE] = [43, 45, 48, 101, 32];
export const [ENDS_FIELD, PADS] = [1, 2];
const POWERS_OF_TEN = Float64Array.from({ length: 23 }, (_, power) => Number(`1e${power}`));
const MOST_FIELDS = 1 << 22;

/** What each byte does. With a space for the separator, a run of blanks is one separator. */
export function rolesFor(separator: string): Uint8Array {
  const roles = new Uint8Array(256);
  roles[SPACE] = roles[TAB] = separator === ' ' ? PADS | ENDS_FIELD : PADS;
  if (separator !== ' ') roles[separator.charCodeAt(0)] = ENDS_FIELD;
  roles[LF] = roles[CR] = ENDS_FIELD;
  return roles;
}

export interface Punctuation {
  separator: string;
  quote: string;
}

/** The text, ending with a line feed, so that no loop needs to test for its end. */
export const endedLines = (text: Uint8Array) =>
  text.length === 0 || text.at(-1) === LF ? bufferOf(text) : Buffer.concat([text, Uint8Array.of(LF)]);

export class Scanner {
  /** Where the current row starts, from 1, and how many lines have been passed. */
  line = 0;
  lines = 0;
  /** Lines of separators alone. */
  skipped = 0;
  /** The current row's fields. */
  count = 0;
  /** The byte at which the current row starts. */
  rowStart = 0;
  /** The byte at which the next one does. */
  at = 0;
  protected readonly starts: number[] = [];
  protected readonly ends: number[] = [];
  private readonly bytes: Buffer;
  private readonly roles: Uint8Array;
  private readonly decimal: number;
  private readonly quote: number;

  constructor(text: Uint8Array, { separator, quote }: Punctuation, decimal = '.') {
    this.bytes = endedLines(text);
    this.roles = rolesFor(separator);
    this.quote = quote.charCodeAt(0);
    this.decimal = decimal.charCodeAt(0);
  }

  /** Moves to the next row that has anything in it, or at least `enough` fields. */
  next(enough = Infinity): boolean {
    while (this.at < this.bytes.length) {
      this.line = ++this.lines;
      if (this.scanRow() || this.count >= enough) return true;
      if (this.count > 1) this.skipped++;
    }
    return false;
  }

  private scanRow(): boolean {
    const { bytes, roles, starts, ends } = this;
    let at = (this.rowStart = this.at);
    let count = 0;
    let filled = 0;
    for (;;) {
      while (roles[bytes[at]] & PADS) at++;
      let start = at;
      let end = bytes[at] === this.quote ? this.closingQuote(at) : -1;
      if (end >= 0) {
        start++;
        at = end + 1;
      } else {
        while (!(roles[bytes[at]] & ENDS_FIELD)) at++;
        for (end = at; end > start && roles[bytes[end - 1]] & PADS;) end--;
      }
      if (end - start > LONGEST_FIELD_BYTES)
        throw new RowFault(`a field is past the limit of ${formatBytes(LONGEST_FIELD_BYTES)}`);
      if (count === MOST_FIELDS) throw new RowFault(`the row is past the limit of ${MOST_FIELDS} fields`);
      starts[count] = start;
      ends[count++] = end;
      filled |= end - start;
      while (roles[bytes[at]] & PADS) at++;
      if (bytes[at] === LF || bytes[at] === CR) break;
      if (roles[bytes[at]] & ENDS_FIELD) at++;
    }
    this.at = at + (bytes[at] === CR && bytes[at + 1] === LF ? 2 : 1);
    this.count = count;
    return filled !== 0;
  }

  /** Returns -1 if the quotes are a part of the text, as in `"Rosebud" he said`. */
  private closingQuote(opening: number): number {
    const { bytes, roles, quote } = this;
    let at = opening + 1;
    let spansFields = 0;
    for (; at < bytes.length; at++) {
      const byte = bytes[at];
      if (byte === quote && bytes[++at] !== quote) break;
      spansFields |= roles[byte] & ENDS_FIELD;
      if (byte === LF || (byte === CR && bytes[at + 1] !== LF)) this.lines++;
    }
    if (at >= bytes.length) throw new RowFault('a quoted field is not closed');
    let after = at;
    while (roles[bytes[after]] === PADS) after++;
    if (roles[bytes[after]] & ENDS_FIELD) return at - 1;
    if (!spansFields) return -1;
    throw new RowFault('a quoted field is not closed, or text follows it; write a quote inside one as ""');
  }

  /** Digits that may be a code, such as 007 or a long account number, are not plainly a number. */
  number(column: number): number {
    const { bytes } = this;
    const end = this.ends[column];
    let at = this.starts[column];
    if (at === end) return NaN;
    const negative = bytes[at] === MINUS;
    if (negative) at++;
    const first = at;
    let digits = 0;
    let digit: number;
    for (; at < end && (digit = bytes[at] - ZERO) >>> 0 <= 9; at++) digits = digits * 10 + digit;
    if (at === first || (bytes[first] === ZERO && at > first + 1)) return NaN;
    if (at === end) return digits >= 1e15 ? NaN : negative ? 0 - digits : digits;
    let places = 0;
    if (bytes[at] === this.decimal) {
      const point = ++at;
      for (; at < end && (digit = bytes[at] - ZERO) >>> 0 <= 9; at++) digits = digits * 10 + digit;
      places = at - point;
    }
    if (at < end) {
      if ((bytes[at++] | LOWER_CASE) !== LOWER_E) return NaN;
      const sign = bytes[at] === MINUS ? 1 : -1;
      if (bytes[at] === MINUS || bytes[at] === PLUS) at++;
      if (at >= end) return NaN;
      let exponent = 0;
      for (; at < end && (digit = bytes[at] - ZERO) >>> 0 <= 9; at++) exponent = exponent * 10 + digit;
      if (at < end) return NaN;
      places += sign * exponent;
    }
    // Both operands of the division are exact, so its result is the nearest double.
    const value =
      digits < 2 ** 53 && places >= 0 && places <= 22
        ? digits / POWERS_OF_TEN[places]
        : Number(bytes.toString('latin1', first, end).replace(',', '.'));
    return value === Infinity ? NaN : negative ? 0 - value : value;
  }

  isQuoted(column: number): boolean {
    return this.ends[column] > this.starts[column] && this.bytes[this.starts[column] - 1] === this.quote;
  }

  /** In Latin-1 it has the field's own bytes, whatever they are. */
  raw(column: number, encoding: 'utf8' | 'latin1'): string {
    const [text, quote] = [
      this.bytes.toString(encoding, this.starts[column], this.ends[column]),
      String.fromCharCode(this.quote),
    ];
    return this.isQuoted(column) ? text.replaceAll(quote + quote, quote) : text;
  }

  text(column: number): string {
    return this.isQuoted(column) ? this.raw(column, 'utf8') : this.raw(column, 'utf8').trim();
  }
}
