export const ARRAY_TYPES = { Uint8Array, Uint16Array, Uint32Array, Int32Array, Float32Array, Float64Array };

export type ArrayTypeName = keyof typeof ARRAY_TYPES;
export type TypedArray = Uint8Array | Uint16Array | Uint32Array | Int32Array | Float32Array | Float64Array;

/** Numbers in either precision. */
export type Reals = Float64Array | Float32Array;

export interface ArrayType<T extends TypedArray = TypedArray> {
  new (length: number): T;
  BYTES_PER_ELEMENT: number;
}

export const isTypedArray = (value: unknown): value is TypedArray => ArrayBuffer.isView(value);
export const typeNameOf = (array: TypedArray): ArrayTypeName => array[Symbol.toStringTag];
export const typeOf = (array: TypedArray): ArrayType => ARRAY_TYPES[typeNameOf(array)];
export const bytesOf = (array: TypedArray) =>
  new Uint8Array(array.buffer, array.byteOffset, array.byteLength);

export function viewOf<T extends TypedArray>(
  type: ArrayType<T>,
  buffer: ArrayBufferLike,
  at: number,
  length: number,
) {
  return new (type as unknown as new (...args: unknown[]) => T)(buffer, at, length);
}

/** The contents of a new array are arbitrary. */
export type Allocate = <T extends TypedArray>(type: ArrayType<T>, length: number) => T;

export const allocatePlain: Allocate = (type, length) => new type(length);

/** The same bytes, not a copy. */
export const bufferOf = (bytes: Uint8Array) => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
