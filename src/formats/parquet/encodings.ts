/** Turns each encoding of a page's values into one form, whatever their logical type. */
import { bytesOf } from '../../kernels/typed-arrays.js';
import { check, dataViewOf, LARGEST_GROUP_BYTES, Scratch, type Cursor } from './bytes.js';
import type { ParquetField } from './footer.js';
import { library } from './library.js';
import { readDeltas } from './runs.js';

/** Values as they are stored. They last until the next page is read. */
export interface Values {
  count: number;
  bytes: Uint8Array;
  view: DataView;
  /** The bytes of each, if they follow one another as in PLAIN. */
  size: number;
  /** Otherwise, where each starts and ends. */
  bounds: Uint32Array | null;
}

export const startAt = ({ bounds, size }: Values, k: number) => (bounds ? bounds[2 * k] : k * size);
export const endAt = ({ bounds, size }: Values, k: number) => (bounds ? bounds[2 * k + 1] : (k + 1) * size);
export const bytesAt = (values: Values, k: number) =>
  values.bytes.subarray(startAt(values, k), endAt(values, k));

const SIZES: Record<string, number> = { INT32: 4, INT64: 8, INT96: 12, FLOAT: 4, DOUBLE: 8, BYTE_ARRAY: 0 };
const [decoded, prefixes, suffixes] = [0, 1, 2].map(() => new Scratch(Uint8Array));
const allBounds = new Scratch(Uint32Array);

const valuesIn = (bytes: Uint8Array, count: number, size: number, bounds: Uint32Array | null = null) => ({
  count,
  bytes,
  view: dataViewOf(bytes),
  size,
  bounds,
});

/** Byte arrays, whose lengths are given or else come before each. */
function readByteArrays(cursor: Cursor, count: number, lengths?: DataView): Values {
  check(lengths ?? 4 * count <= cursor.end - cursor.at, 'it ends too soon');
  const bounds = allBounds.room(2 * count);
  for (let k = 0; k < count; k++) {
    const length = lengths ? lengths.getInt32(4 * k, true) : cursor.view.getInt32(cursor.skip(4), true);
    bounds[2 * k] = cursor.skip(length);
    bounds[2 * k + 1] = cursor.at;
  }
  return valuesIn(cursor.bytes, count, 0, bounds);
}

/** DELTA_BYTE_ARRAY: each value is a prefix of the one before, and a suffix. */
function readPrefixed(cursor: Cursor, count: number, size: number): Values {
  const shared = readDeltas(cursor, count, 4, prefixes);
  const own = readDeltas(cursor, count, 4, suffixes);
  const bounds = allBounds.room(2 * count);
  for (let k = 0, total = 0, length = 0; k < count; k++) {
    const prefix = shared.getUint32(4 * k, true);
    check(prefix <= length, 'a prefix is longer than its value');
    length = prefix + own.getUint32(4 * k, true);
    bounds[2 * k] = total;
    bounds[2 * k + 1] = total += length;
    check(total <= LARGEST_GROUP_BYTES && length === (size || length), 'a value has a wrong length');
  }
  for (let k = 0; k < count; k++) {
    let from = cursor.skip(own.getUint32(4 * k, true));
    const bytes = decoded.room(bounds[2 * k + 1]);
    let at = bounds[2 * k];
    const prefixEnd = at + shared.getUint32(4 * k, true);
    for (let before = k > 0 ? bounds[2 * k - 2] : 0; at < prefixEnd;) bytes[at++] = bytes[before++];
    while (from < cursor.at) bytes[at++] = cursor.bytes[from++];
  }
  return valuesIn(decoded.array, count, size, size ? null : bounds);
}

/** BYTE_STREAM_SPLIT: the first byte of every value, then the second, and so on. */
function readStreams(cursor: Cursor, count: number, size: number): Values {
  const streams = cursor.take(count * size);
  const bytes = decoded.room(streams.length);
  for (let stream = 0, from = 0; stream < size; stream++)
    for (let at = stream; at < streams.length; at += size) bytes[at] = streams[from++];
  return valuesIn(bytes, count, size);
}

function readAlp(cursor: Cursor, count: number, type: 'FLOAT' | 'DOUBLE'): Values {
  const view = dataViewOf(cursor.take(cursor.end - cursor.at));
  check(view.getInt32(3, true) === count, 'its ALP header is wrong');
  const floats = library.alpDecode({ view, offset: 0 }, count, type) as Float32Array | Float64Array;
  return valuesIn(bytesOf(floats), count, SIZES[type]);
}

/** For any type but BOOLEAN, and any encoding but a dictionary's. */
export function readValues(cursor: Cursor, count: number, encoding: string, field: ParquetField): Values {
  const type = String(field.type);
  const size = SIZES[type] ?? field.type_length;
  check(type === 'BYTE_ARRAY' || (Number.isInteger(size) && size > 0), 'its values have no size');
  if (encoding === 'PLAIN')
    return size ? valuesIn(cursor.take(count * size), count, size) : readByteArrays(cursor, count);
  if (encoding === 'DELTA_BINARY_PACKED' && (type === 'INT32' || type === 'INT64')) {
    readDeltas(cursor, count, size, decoded);
    return valuesIn(decoded.array, count, size);
  }
  if (encoding === 'DELTA_LENGTH_BYTE_ARRAY' && !size)
    return readByteArrays(cursor, count, readDeltas(cursor, count, 4, suffixes));
  if (encoding === 'DELTA_BYTE_ARRAY') return readPrefixed(cursor, count, size);
  if (encoding === 'BYTE_STREAM_SPLIT' && size) return readStreams(cursor, count, size);
  if (encoding === 'ALP' && (type === 'FLOAT' || type === 'DOUBLE')) return readAlp(cursor, count, type);
  throw new Error(`${type} cannot have the encoding ${encoding}`);
}
