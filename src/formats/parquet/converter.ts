/** Turns one column's stored values into numbers, codes and texts. */
import { isUtf8 } from 'node:buffer';
import type { ParquetType } from 'hyparquet';
import { DAY_MS, FIRST_TEXT, LONG, NOTHING, textOfValue, VALUE, type ValueType } from '../columns.js';
import { nestedFault } from '../format.js';
import { stringsIn, TextSet, textsOf, type Texts } from '../texts.js';
import { bytesAt, endAt, startAt, type Values } from './encodings.js';
import type { ParquetField } from './footer.js';
import { library } from './library.js';
import { meaningOf, type Meaning, type Numeric } from './types.js';

const MOST_KNOWN = 1 << 22;

export class Converter {
  type: ValueType = 'number';
  /** If not, no code is VALUE, and what is left among the numbers means nothing. */
  readonly mayHaveNumbers: boolean;
  private readonly meaning: Meaning;
  private readonly set = new TextSet();
  /** The codes of numbers that were written as text. */
  private readonly known = new Map<number, number>();
  private textOf = (value: number) => textOfValue(value, this.type, this.isLegacy);

  constructor(
    private readonly field: ParquetField,
    private readonly asText: boolean,
    private readonly isLegacy: boolean,
  ) {
    const meaning = (this.meaning = meaningOf(field));
    this.mayHaveNumbers = !asText && (isLegacy ? field.type !== 'BOOLEAN' : 'number' in meaning);
    if ('number' in meaning && !isLegacy) {
      this.type = meaning.type;
      this.textOf = meaning.textOf ?? this.textOf;
    }
  }

  /** Bytes that are not UTF-8 become U+FFFD, as they would in any string that a model keeps. */
  get texts(): Texts {
    const { texts } = this.set;
    const isInsideCharacter = (at: number) => at < texts.bytes.length && texts.bytes[at] >> 6 === 2;
    return isUtf8(texts.bytes) && !texts.ends.some(isInsideCharacter)
      ? texts
      : textsOf([...stringsIn(texts)]);
  }

  codeOf(text: string): number {
    return text === '' ? NOTHING : FIRST_TEXT + this.set.add(text);
  }

  convert(values: Values, numbers: Float64Array, codes: Uint32Array): void {
    const { meaning } = this;
    if (this.isLegacy) this.convertLegacy(values, numbers, codes);
    else if ('number' in meaning) this.convertNumbers(meaning, values, numbers, codes);
    else if (meaning.text)
      for (let k = 0; k < values.count; k++) codes[k] = this.codeOf(meaning.text(values, k));
    else this.convertStrings(values, codes);
  }

  private convertStrings(values: Values, codes: Uint32Array): void {
    for (let k = 0; k < values.count; k++) {
      const start = startAt(values, k);
      const end = endAt(values, k);
      codes[k] = start === end ? NOTHING : FIRST_TEXT + this.set.addBytes(values.bytes, start, end);
    }
  }

  private convertNumbers(
    { number, exact }: Numeric,
    values: Values,
    numbers: Float64Array,
    codes: Uint32Array,
  ) {
    const limit = this.asText ? 0 : exact ? LONG : Infinity;
    for (let k = 0; k < values.count; k++) {
      const value = number(values, k);
      if (Math.abs(value) < limit) {
        numbers[k] = value + 0;
        codes[k] = VALUE;
      } else {
        const isLong = exact && Math.abs(value) >= LONG;
        numbers[k] = 0;
        codes[k] = isLong ? this.codeOf(String(exact(values, k))) : this.codeOfNumber(value);
      }
    }
  }

  private codeOfNumber(value: number): number {
    if (Number.isNaN(value)) return NOTHING;
    if (!Number.isFinite(value)) return this.codeOf(String(value));
    if (!this.asText) return VALUE;
    let code = this.known.get(value);
    if (code === undefined) {
      code = this.codeOf(this.textOf(value));
      if (this.known.size < MOST_KNOWN) this.known.set(value, code);
    }
    return code;
  }

  /** Older models and checkpoints were made from hyparquet's own conversions. */
  private convertLegacy(values: Values, numbers: Float64Array, codes: Uint32Array): void {
    const { field } = this;
    const { count, view, bounds } = values;
    const stored = bounds
      ? Array.from({ length: count }, (_, k) => bytesAt(values, k))
      : library.readPlain({ view, offset: 0 }, field.type as ParquetType, count, field.type_length);
    const decoder = { element: field, parsers: library.DEFAULT_PARSERS } as Parameters<
      typeof library.convert
    >[1];
    const converted = library.convert(stored, decoder) as ArrayLike<unknown>;
    for (let k = 0; k < count; k++) {
      const value = this.legacyValue(converted[k]);
      codes[k] = typeof value === 'string' ? this.codeOf(value) : this.codeOfNumber(value);
      numbers[k] = codes[k] === VALUE ? Number(value) + 0 : 0;
    }
  }

  private legacyValue(value: unknown): number | string {
    if (typeof value === 'number' || typeof value === 'string') return value;
    if (typeof value === 'bigint' && Math.abs(Number(value)) < LONG) return Number(value);
    if (typeof value === 'bigint' || typeof value === 'boolean') return String(value);
    if (value instanceof Uint8Array) return Buffer.from(value).toString('hex');
    if (value === null) return NaN;
    if (!(value instanceof Date)) throw nestedFault(this.field.name, 0);
    this.type = 'date';
    return value.getTime() / DAY_MS;
  }
}
