/** Plain data with typed arrays in it, as bytes: a length, JSON, and then the arrays, each at a multiple of 8. */
import {
  ARRAY_TYPES,
  bytesOf,
  isTypedArray,
  typeNameOf,
  viewOf,
  type ArrayType,
  type ArrayTypeName,
  type TypedArray,
} from '../kernels/typed-arrays.js';
import { decoded } from './texts.js';

const HEAD_BYTES = 4;

interface Reference {
  $array: ArrayTypeName;
  at: number;
  length: number;
}

/** A little-endian u32. */
export const wordAt = (bytes: Uint8Array, at: number) =>
  new DataView(bytes.buffer, bytes.byteOffset, bytes.length).getUint32(at, true);

const paddingAfter = (bytes: number) => new Uint8Array(-bytes & 7);
const isReference = (value: unknown): value is Reference =>
  typeof value === 'object' && value !== null && '$array' in value;

/** The pieces, to be written one after another. They share the arrays' memory. */
export function pack(data: unknown): Uint8Array[] {
  const arrays: Uint8Array[] = [];
  let at = 0;
  // A Buffer would be turned into JSON before a replacer saw it, so its holder is changed.
  const refer = (value: unknown): unknown => {
    if (!isTypedArray(value)) return value;
    const reference: Reference = { $array: typeNameOf(value), at, length: value.length };
    arrays.push(bytesOf(value), paddingAfter(value.byteLength));
    at += Math.ceil(value.byteLength / 8) * 8;
    return reference;
  };
  const json = Buffer.from(
    JSON.stringify(data, (_, value: unknown) => {
      if (typeof value !== 'object' || value === null) return value;
      if (Array.isArray(value)) return value.map(refer);
      return Object.fromEntries(Object.entries(value).map(([key, each]) => [key, refer(each)]));
    }),
  );
  return [bytesOf(Uint32Array.of(json.length)), json, paddingAfter(HEAD_BYTES + json.length), ...arrays];
}

/** The arrays are views of the bytes if those are aligned. Throws if they are not what `pack` makes. */
export function unpack(given: Uint8Array): unknown {
  const bytes = given.byteOffset % 8 === 0 ? given : new Uint8Array(given);
  const end = HEAD_BYTES + wordAt(bytes, 0);
  const first = Math.ceil(end / 8) * 8;
  return JSON.parse(decoded(bytes.subarray(HEAD_BYTES, end)), (_, value: unknown) => {
    if (!isReference(value)) return value;
    const type: ArrayType<TypedArray> = ARRAY_TYPES[value.$array];
    if (!(value.at >= 0 && first + value.at + value.length * type.BYTES_PER_ELEMENT <= bytes.length))
      throw new RangeError('an array lies outside the data');
    return viewOf(type, bytes.buffer, bytes.byteOffset + first + value.at, value.length);
  });
}
