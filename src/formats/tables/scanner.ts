/** Cuts delimited text into rows and fields. It works on bytes, and makes a string only when asked for one. */
import { formatBytes } from '../../checks.js';
import { LONGEST_FIELD_BYTES } from './options.js';
import { RowFault, type Records } from './records.js';

export const [TAB, LF, CR, SPACE, QUOTE] = [9, 10, 13, 32, 34];
const [PLUS, MINUS, ZERO, LOWER_E, LOWER_CASE] = [43, 45, 48, 101, 32];
export const [ENDS_FIELD, PADS] = [1, 2];
const POWERS_OF_TEN = Float64Array.from({ length: 23 }, (_, power) => Number(`1e${power}`));
const MOST_FIELDS = 1 << 22;
/** Short texts recur, so their strings are kept in a table of this many places. */
const KEPT = { places: 1 << 12, longestBytes: 40 };

/** What each byte does. With a space for the separator, a run of blanks is one separator. */
export function rolesFor(separator: string): Uint8Array {
  const roles = new Uint8Array(256);
  roles[SPACE] = roles[TAB] = separator === ' ' ? PADS | ENDS_FIELD : PADS;
  if (separator !== ' ') roles[separator.charCodeAt(0)] = ENDS_FIELD;
  roles[LF] = roles[CR] = ENDS_FIELD;
  return roles;
}

export class Scanner implements Records {
  readonly isTyped = false;
  line = 0;
  lines = 0;
  skipped = 0;
  count = 0;
  /** The byte at which the current row starts. */
  rowStart = 0;
  /** The byte at which the next one does. */
  at = 0;
  protected readonly starts: number[] = [];
  protected readonly ends: number[] = [];
  /** They end with a line feed, so no loop needs to test for their end. */
  private readonly bytes: Buffer;
  private readonly roles: Uint8Array;
  private readonly decimal: number;
  private readonly keptSpans = new Int32Array(2 * KEPT.places);
  private readonly keptTexts = new Array<string>(KEPT.places).fill('');

  constructor(text: Uint8Array, separator: string, decimal = '.') {
    const isEnded = text.length === 0 || text.at(-1) === LF;
    this.bytes = isEnded
      ? Buffer.from(text.buffer, text.byteOffset, text.length)
      : Buffer.concat([text, Uint8Array.of(LF)]);
    this.roles = rolesFor(separator);
    this.decimal = decimal.charCodeAt(0);
  }

  /** Moves to the next row that has anything in it. */
  next(): boolean {
    while (this.at < this.bytes.length) {
      this.line = ++this.lines;
      if (this.scanRow()) return true;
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
      let end = bytes[at] === QUOTE ? this.closingQuote(at) : -1;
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
    const { bytes, roles } = this;
    let at = opening + 1;
    let spansFields = 0;
    for (; at < bytes.length; at++) {
      const byte = bytes[at];
      if (byte === QUOTE && bytes[++at] !== QUOTE) break;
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

  text(column: number): string {
    const { bytes, keptSpans } = this;
    const start = this.starts[column];
    const length = this.ends[column] - start;
    if (length === 0) return '';
    if (length > KEPT.longestBytes) return this.decode(start, start + length);
    let hash = 0;
    let quotes = 0;
    for (let k = 0; k < length; k++) {
      hash = Math.imul(hash ^ bytes[start + k], 0x01000193);
      if (bytes[start + k] === QUOTE) quotes++;
    }
    if (quotes > 0) return this.decode(start, start + length);
    const place = (hash ^ (hash >>> 15)) & (KEPT.places - 1);
    if (keptSpans[2 * place + 1] === length) {
      const kept = keptSpans[2 * place];
      let same = 0;
      while (same < length && bytes[kept + same] === bytes[start + same]) same++;
      if (same === length) return this.keptTexts[place];
    }
    keptSpans[2 * place] = start;
    keptSpans[2 * place + 1] = length;
    return (this.keptTexts[place] = this.decode(start, start + length));
  }

  private decode(start: number, end: number): string {
    const text = this.bytes.toString('utf8', start, end);
    return this.bytes[start - 1] === QUOTE ? text.replaceAll('""', '"') : text.trim();
  }
}
