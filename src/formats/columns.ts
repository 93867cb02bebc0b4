/** Typed columns, which every format of table is read into. */
import { copyInto, narrowed } from '../kernels/arrays.js';
import { onColumns } from '../kernels/index.js';
import { typeOf, type Allocate, type ArrayType } from '../kernels/typed-arrays.js';
import { hexOf, NO_TEXTS, stringsIn, TextSet, withRoom, type Texts } from './texts.js';

/** A row's code: its value is among the column's numbers, it has none, or it is text `code − FIRST_TEXT`. */
export const [VALUE, NOTHING, FIRST_TEXT] = [0, 1, 2];
export const DAY_MS = 86_400_000;
export const HOUR_NS = 3.6e12;
/** From here on, whole numbers may be codes that a double would round, and so they are kept as text. */
export const LONG = 1e15;

/** A date is in days since 1970, and a time of day or a duration in hours. */
export type ValueType = 'number' | 'date' | 'time';
export type Numbers = Uint8Array | Float32Array | Float64Array;
export type Codes = Uint8Array | Uint16Array | Uint32Array;

export interface Column {
  type: ValueType;
  /** Finite, and 0 in a row whose code is not VALUE. Null if no code is. */
  numbers: Numbers | null;
  /** Null if every code is VALUE. */
  codes: Codes | null;
  /** As they are written. Some may be in no row, and two may be the same. */
  texts: Texts;
  /** 1 for each text that had no quotes around it, and so may be a word for a missing value. Null if none is. */
  bare: Uint8Array | null;
}

/** Copies a reader's scratch arrays into the narrowest that hold them exactly. */
export function packColumn(
  column: Omit<Column, 'numbers' | 'codes'> & { numbers: Float64Array | null; codes: Uint32Array | null },
  allocate: Allocate,
): Column {
  const { type, numbers, codes, texts, bare } = column;
  const most = FIRST_TEXT + texts.ends.length;
  const codeType = most <= 1 << 8 ? Uint8Array : most <= 1 << 16 ? Uint16Array : Uint32Array;
  return {
    type,
    numbers: numbers && narrowed(numbers, allocate),
    codes: codes && copyInto(allocate<Codes>(codeType, codes.length), codes),
    texts:
      texts.ends.length === 0
        ? NO_TEXTS
        : {
            bytes: copyInto(allocate(Uint8Array, texts.bytes.length), texts.bytes),
            ends: copyInto(allocate(Uint32Array, texts.ends.length), texts.ends),
          },
    bare,
  };
}

export const emptyColumn = (rows: number, allocate: Allocate): Column => ({
  type: 'number',
  numbers: null,
  codes: allocate(Uint8Array, rows).fill(NOTHING),
  texts: NO_TEXTS,
  bare: null,
});

/** The shortest text that reads back as the same 32-bit float. */
export function textOfFloat(value: number): string {
  if (Number.isInteger(value)) return String(value);
  let digits = 1;
  while (digits < 9 && Math.fround(Number(value.toPrecision(digits))) !== value) digits++;
  return String(Number(value.toPrecision(digits)));
}

/** As delimited text would have it. Models of the first edition know a date by its time too. */
export function textOfValue(value: number, type: ValueType, isLegacy = false): string {
  if (type === 'number') return String(value);
  if (type === 'date') {
    const date = new Date(Math.round(value * DAY_MS));
    if (Number.isNaN(date.getTime())) return '';
    return isLegacy ? date.toISOString() : date.toISOString().replace('T00:00:00.000Z', '');
  }
  const ns = Math.round(Math.abs(value) * HOUR_NS);
  const fields = [ns / HOUR_NS, (ns % HOUR_NS) / 6e10, (ns % 6e10) / 1e9].map(Math.floor);
  const fraction = `.${String(ns % 1e9).padStart(9, '0')}`.replace(/\.?0*$/, '');
  return (value < 0 ? '-' : '') + fields.map((field) => String(field).padStart(2, '0')).join(':') + fraction;
}

/** Makes a column a row at a time. Its first value gives it its type, and a value of another becomes text. */
export class ColumnBuilder {
  rows = 0;
  private type?: ValueType;
  private numbers = new Float64Array(16);
  private codes = new Uint32Array(16);
  private hasOthers = false;
  private readonly texts = new TextSet();

  constructor(
    private readonly asText = false,
    private readonly isLegacy = false,
  ) {}

  addNothing(): void {
    this.put(0, NOTHING);
  }

  /** NaN is no value. */
  addValue(value: number, type: ValueType = 'number'): void {
    if (Number.isNaN(value)) this.addNothing();
    else if (!Number.isFinite(value)) this.addText(String(value));
    else if (this.asText || (this.type ??= type) !== type)
      this.addText(textOfValue(value, type, this.isLegacy));
    else this.put(value + 0, VALUE);
  }

  addText(text: string): void {
    this.put(0, text === '' ? NOTHING : FIRST_TEXT + this.texts.add(text));
  }

  /** Any value of JavaScript's. Returns false, and adds no value, if it is a list, a record or the like. */
  add(value: unknown): boolean {
    if (typeof value === 'number') this.addValue(value);
    else if (typeof value === 'string') this.addText(value);
    else if (typeof value === 'bigint' && Math.abs(Number(value)) < LONG) this.addValue(Number(value));
    else if (typeof value === 'bigint' || typeof value === 'boolean') this.addText(String(value));
    else if (value instanceof Date) this.addValue(value.getTime() / DAY_MS, 'date');
    else if (value instanceof Uint8Array) this.addText(hexOf(value));
    else {
      this.addNothing();
      return value === null || value === undefined;
    }
    return true;
  }

  finish(allocate: Allocate): Column {
    const { type, rows } = this;
    const numbers = type ? this.numbers.subarray(0, rows) : null;
    const codes = this.hasOthers || !type ? this.codes.subarray(0, rows) : null;
    return packColumn(
      { type: type ?? 'number', numbers, codes, texts: this.texts.texts, bare: null },
      allocate,
    );
  }

  private put(value: number, code: number): void {
    if (this.rows === this.codes.length) {
      this.numbers = withRoom(this.numbers, this.rows + 1);
      this.codes = withRoom(this.codes, this.rows + 1);
    }
    if (code !== VALUE) this.hasOthers = true;
    this.numbers[this.rows] = value;
    this.codes[this.rows++] = code;
  }
}

/** The column with its values as text too. */
export function asText(
  column: Column,
  allocate: Allocate,
  textOf = (value: number) => textOfValue(value, column.type),
): Column {
  const { numbers, codes: given } = column;
  if (!numbers) return column;
  const [texts, known, codes] = [new TextSet(), new Map<number, number>(), new Uint32Array(numbers.length)];
  const { bytes, ends } = column.texts;
  const own = ends.map((end, k) => FIRST_TEXT + texts.addBytes(bytes, k > 0 ? ends[k - 1] : 0, end));
  for (let row = 0; row < codes.length; row++) {
    const code = given ? given[row] : VALUE;
    let made = code === VALUE ? known.get(numbers[row]) : code === NOTHING ? code : own[code - FIRST_TEXT];
    if (made === undefined) {
      made = FIRST_TEXT + texts.add(textOf(numbers[row]));
      if (known.size < 1 << 22) known.set(numbers[row], made);
    }
    codes[row] = made;
  }
  return packColumn({ type: 'number', numbers: null, codes, texts: texts.texts, bare: null }, allocate);
}

/** Of every `step`th element of a typed array, from `first`. `scratch` has a place for each row. */
export function columnOf(
  elements: ArrayLike<number | bigint>,
  first: number,
  step: number,
  scratch: Float64Array,
  allocate: Allocate,
): Column {
  const limit = typeof elements[first] === 'bigint' ? LONG : Infinity;
  let row = 0;
  for (let at = first; row < scratch.length; row++, at += step)
    if (!(Math.abs((scratch[row] = Number(elements[at]) + 0)) < limit)) break;
  if (row === scratch.length)
    return packColumn(
      { type: 'number', numbers: scratch, codes: null, texts: NO_TEXTS, bare: null },
      allocate,
    );
  const builder = new ColumnBuilder();
  for (row = 0; row < scratch.length; row++) builder.add(elements[first + row * step]);
  return builder.finish(allocate);
}

/** How many rows have each code. */
export function codeCounts({ codes, texts }: Column, rows: number): Uint32Array {
  const counts = new Uint32Array(FIRST_TEXT + texts.ends.length);
  if (codes) onColumns().countCodes(codes, counts);
  else counts[VALUE] = rows;
  return counts;
}

/** Calls `visit` with each text that some row has, its code, and the number of those rows. */
export function forEachText(
  column: Column,
  counts: Uint32Array,
  visit: (text: string, isBare: boolean, code: number, rows: number) => void,
): void {
  let code = FIRST_TEXT;
  for (const text of stringsIn(column.texts)) {
    if (counts[code] > 0) visit(text, column.bare?.[code - FIRST_TEXT] === 1, code, counts[code]);
    code++;
  }
}

/** The column with only these rows. */
export function someRowsOf(column: Column, rows: Uint32Array, allocate: Allocate): Column {
  const pick = <T extends Numbers | Codes>(all: T) => {
    const picked = allocate(typeOf(all) as ArrayType<T>, rows.length);
    for (let k = 0; k < rows.length; k++) picked[k] = all[rows[k]];
    return picked;
  };
  return {
    ...column,
    numbers: column.numbers && pick(column.numbers),
    codes: column.codes && pick(column.codes),
  };
}
