/** NumPy's .npy files: a text header, then the numbers, which hosts read by range. */
import { InputError } from '../errors.js';
import { readRange, type Input } from './input.js';

const MAGIC = Buffer.from('\x93NUMPY', 'latin1');

export const NUMBER_TYPES = {
  f8: Float64Array,
  f4: Float32Array,
  i8: BigInt64Array,
  i4: Int32Array,
  i2: Int16Array,
  u1: Uint8Array,
};
export type NumberType = keyof typeof NUMBER_TYPES;

/** Little-endian numbers in an input, row by row. */
export interface Stored {
  offset: number;
  type: NumberType;
  rows: number;
  columns: number;
}

export const isNpy = async (input: Input) => (await readRange(input, 0, MAGIC.length)).equals(MAGIC);

/** An array in Fortran order is stored `byColumn`, and is refused unless the caller takes that. */
export async function readNpyHeader(
  input: Input,
  takesByColumn = false,
): Promise<Stored & { byColumn: boolean }> {
  const refuse = (why: string) => new InputError(`${input.name}: ${why}`);
  const prefix = await readRange(input, 0, 12);
  if (prefix.length < 12) throw refuse('the .npy header is cut short');
  const [start, length] = prefix[6] === 1 ? [10, prefix.readUInt16LE(8)] : [12, prefix.readUInt32LE(8)];
  if (input.size < start + length) throw refuse('the .npy header is cut short');
  const header = (await readRange(input, start, start + Math.min(length, 1 << 16))).toString('latin1');
  const description = /'descr':\s*'([^']*)'/.exec(header)?.[1] ?? 'a record';
  const shape = /'shape':\s*\(([^)]*)\)/.exec(header)?.[1].match(/\d+/g)?.map(Number) ?? [];
  const type = description.slice(1) as NumberType;
  if (!/^[<|]/.test(description) || !Object.hasOwn(NUMBER_TYPES, type)) {
    throw refuse(`its type is ${description}; save it with astype('<f8') or astype('<f4')`);
  }
  if (shape.length < 1 || shape.length > 2) throw refuse(`it has ${shape.length} axes, not one or two`);
  const [rows, columns = 1] = shape;
  const byColumn = /'fortran_order':\s*True/.test(header) && rows > 1 && columns > 1;
  if (byColumn && !takesByColumn) {
    throw refuse('it is in Fortran order; save numpy.ascontiguousarray of it');
  }
  const offset = start + length;
  if (input.size < offset + rows * columns * NUMBER_TYPES[type].BYTES_PER_ELEMENT)
    throw refuse('it is cut short');
  return { offset, type, rows, columns, byColumn };
}

export function byteRangeOf(
  { offset, type, columns }: Stored,
  from: number,
  to: number,
): [start: number, end: number] {
  const rowBytes = columns * NUMBER_TYPES[type].BYTES_PER_ELEMENT;
  return [offset + from * rowBytes, offset + to * rowBytes];
}

export function numbersIn(bytes: Uint8Array, type: NumberType): ArrayLike<number> {
  const make = NUMBER_TYPES[type];
  const aligned = bytes.byteOffset % make.BYTES_PER_ELEMENT === 0 ? bytes : new Uint8Array(bytes);
  const numbers = new make(
    aligned.buffer as ArrayBuffer,
    aligned.byteOffset,
    aligned.length / make.BYTES_PER_ELEMENT,
  );
  return numbers instanceof BigInt64Array ? Float64Array.from(numbers, Number) : numbers;
}
