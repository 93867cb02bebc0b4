/** What stored values mean, by their column's logical type. */
import { DAY_MS, HOUR_NS, textOfFloat, type ValueType } from '../columns.js';
import { check } from './bytes.js';
import { bytesAt, endAt, startAt, type Values } from './encodings.js';
import type { ParquetField } from './footer.js';
import { library } from './library.js';

type Read<T> = (values: Values, k: number) => T;

export interface Numeric {
  type: ValueType;
  number: Read<number>;
  /** For whole numbers, which a double may round. */
  exact?: Read<bigint>;
  textOf?: (value: number) => string;
}

/** `text` is null if the bytes are the text. */
export type Meaning = Numeric | { text: Read<string> | null };

const UNIT_NS: Record<string, number> = { SECONDS: 1e9, MILLIS: 1e6, MICROS: 1e3, NANOS: 1 };
const JULIAN_1970 = 2_440_588;
/** The range of a Date. Past it, writers put their marks for infinity. */
const LATEST_MS = 8.64e15;
/** The largest power of ten that a double holds exactly. */
const EXACT_SCALE = 22;

const hex: Read<string> = (values, k) => Buffer.from(bytesAt(values, k)).toString('hex');
const uuid: Read<string> = (values, k) => hex(values, k).replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');

const WHOLE: Record<string, Pick<Numeric, 'number' | 'exact'>> = {
  INT32: { number: ({ view }, k) => view.getInt32(4 * k, true) },
  UINT32: { number: ({ view }, k) => view.getUint32(4 * k, true) },
  INT64: {
    number: ({ view }, k) => view.getInt32(8 * k + 4, true) * 2 ** 32 + view.getUint32(8 * k, true),
    exact: ({ view }, k) => view.getBigInt64(8 * k, true),
  },
  UINT64: {
    number: ({ view }, k) => view.getUint32(8 * k + 4, true) * 2 ** 32 + view.getUint32(8 * k, true),
    exact: ({ view }, k) => view.getBigUint64(8 * k, true),
  },
};

/** Two's complement, in any number of bytes. */
const BIG_ENDIAN: Pick<Numeric, 'number' | 'exact'> = {
  number(values, k) {
    const [start, end] = [startAt(values, k), endAt(values, k)];
    let value = start < end && values.bytes[start] > 127 ? -1 : 0;
    for (let at = start; at < end; at++) value = value * 256 + values.bytes[at];
    return value;
  },
  exact: (values, k) => BigInt.asIntN(8 * bytesAt(values, k).length, BigInt(`0x0${hex(values, k)}`)),
};

/** The double nearest to the decimal. One division gives it when both its operands are exact. */
function decimal(unscaled: Pick<Numeric, 'number' | 'exact'>, scale: number): Numeric {
  check(Number.isInteger(scale) && scale >= 0, 'its scale is wrong');
  if (scale === 0) return { type: 'number', ...unscaled };
  const divisor = Number(`1e${scale}`);
  const number: Read<number> = (values, k) => {
    const whole = unscaled.number(values, k);
    if (Math.abs(whole) < 2 ** 53 && scale <= EXACT_SCALE) return whole / divisor;
    return Number(`${unscaled.exact?.(values, k) ?? whole}e-${scale}`);
  };
  return { type: 'number', number };
}

/** The whole number nearest to an int64 over `divisor`, by long division, in which no step passes 2^53. */
function roundedQuotient(view: DataView, at: number, divisor: number): number {
  const high = view.getInt32(at + 4, true);
  const upper = Math.floor(high / divisor);
  const rest = (high - upper * divisor) * 2 ** 32 + view.getUint32(at, true);
  return upper * 2 ** 32 + Math.floor(rest / divisor + 0.5);
}

const daysOf = (ms: number) => (Math.abs(ms) <= LATEST_MS ? ms / DAY_MS : NaN);

const int96: Read<number> = ({ view }, k) =>
  daysOf((view.getInt32(12 * k + 8, true) - JULIAN_1970) * DAY_MS + roundedQuotient(view, 12 * k, 1e6));

/** The logical type in the newer notation, into which the older `converted_type` is put. */
function annotationOf(field: ParquetField): {
  type?: string;
  unit?: string;
  scale?: number;
  isSigned?: boolean;
} {
  if (field.logical_type?.type) return field.logical_type;
  if (field.durationUnit) return { type: 'TIME', unit: field.durationUnit };
  const [type, unit] = field.converted_type?.split('_') ?? [];
  return { type: type === 'UTF8' ? 'STRING' : type, unit, scale: field.scale, isSigned: type !== 'UINT' };
}

/** Whether each value is a list or a record, though it may be stored as bytes. */
export const isNested = (field: ParquetField) =>
  !field.type || ['BSON', 'INTERVAL', 'GEOMETRY', 'GEOGRAPHY'].includes(annotationOf(field).type ?? '');

export function meaningOf(field: ParquetField): Meaning {
  const { type, unit = '', scale = 0, isSigned = true } = annotationOf(field);
  switch (field.type) {
    case 'DOUBLE':
      return { type: 'number', number: ({ view }, k) => view.getFloat64(8 * k, true) };
    case 'FLOAT':
      return { type: 'number', number: ({ view }, k) => view.getFloat32(4 * k, true), textOf: textOfFloat };
    case 'INT96':
      return { type: 'date', number: int96 };
    case 'INT32':
    case 'INT64': {
      const whole = WHOLE[isSigned ? field.type : `U${field.type}`];
      const unitNs = UNIT_NS[unit];
      if (type === 'DECIMAL') return decimal(whole, scale);
      if (type === 'DATE')
        return { type: 'date', number: (values, k) => daysOf(whole.number(values, k) * DAY_MS) };
      if (type === 'TIME')
        return { type: 'time', number: (values, k) => (whole.number(values, k) * unitNs) / HOUR_NS };
      if (type === 'TIMESTAMP' && field.type === 'INT64')
        return { type: 'date', number: ({ view }, k) => daysOf(roundedQuotient(view, 8 * k, 1e6 / unitNs)) };
      return { type: 'number', ...whole };
    }
    default:
      if (type === 'DECIMAL') return decimal(BIG_ENDIAN, scale);
      if (type === 'FLOAT16') {
        const number: Read<number> = (values, k) => Number(library.parseFloat16(bytesAt(values, k)));
        return { type: 'number', number, textOf: textOfFloat };
      }
      if (type === 'UUID') return { text: uuid };
      return { text: field.type === 'BYTE_ARRAY' || type === 'STRING' ? null : hex };
  }
}
