/** NumPy's .npy files: a text header, then the numbers, which hosts read by range. */
import * as v from 'valibot';
import { InputError } from '../errors.js';
import { bytesOf } from '../kernels/typed-arrays.js';
import { asText, columnOf, textOfFloat, type Column } from './columns.js';
import type { Piece, TableFormat } from './format.js';
import { readRange, type Input } from './input.js';

const MAGIC = Buffer.from('\x93NUMPY', 'latin1');

export const NUMBER_TYPES = {
  f8: Float64Array,
  f4: Float32Array,
  f2: Uint16Array,
  i8: BigInt64Array,
  i4: Int32Array,
  i2: Int16Array,
  i1: Int8Array,
  u8: BigUint64Array,
  u4: Uint32Array,
  u2: Uint16Array,
  u1: Uint8Array,
  b1: Uint8Array,
};
export type NumberType = keyof typeof NUMBER_TYPES;

/** Little-endian numbers in an input, row by row. */
export interface Stored {
  offset: number;
  type: NumberType;
  rows: number;
  columns: number;
}

/** An array in Fortran order is stored `byColumn`. */
export async function readNpyHeader(input: Input): Promise<Stored & { byColumn: boolean }> {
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
    const advice = /^.[USO]/.test(description)
      ? 'save text as CSV'
      : "save it with astype('<f8') or astype('<f4')";
    throw refuse(`its type is ${description}; ${advice}`);
  }
  if (shape.length < 1 || shape.length > 2) throw refuse(`it has ${shape.length} axes, not one or two`);
  const [rows, columns = 1] = shape;
  const byColumn = /'fortran_order':\s*True/.test(header) && rows > 1 && columns > 1;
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

/** From 16-bit floats. */
function widened(halves: Uint16Array): Float32Array {
  const sizes = Float32Array.from({ length: 1 << 15 }, (_, bits) => {
    const [exponent, fraction] = [bits >> 10, bits & 1023];
    if (exponent === 31) return fraction ? NaN : Infinity;
    return exponent ? (1024 + fraction) * 2 ** (exponent - 25) : fraction * 2 ** -24;
  });
  const floats = new Float32Array(halves.length);
  for (let k = 0; k < halves.length; k++)
    floats[k] = halves[k] >> 15 ? -sizes[halves[k] & 0x7fff] : sizes[halves[k]];
  return floats;
}

function elementsIn(bytes: Uint8Array, type: NumberType) {
  const make = NUMBER_TYPES[type];
  const { buffer, byteOffset, length } =
    bytes.byteOffset % make.BYTES_PER_ELEMENT === 0 ? bytes : new Uint8Array(bytes);
  const elements = new make(buffer as ArrayBuffer, byteOffset, length / make.BYTES_PER_ELEMENT);
  return type === 'f2' ? widened(elements as Uint16Array) : elements;
}

const isWide = (type: NumberType) => type === 'i8' || type === 'u8';

export function numbersIn(bytes: Uint8Array, type: NumberType): ArrayLike<number> {
  const elements = elementsIn(bytes, type);
  return isWide(type)
    ? Float64Array.from(elements as BigInt64Array, Number)
    : (elements as ArrayLike<number>);
}

/** The bytes of a file of doubles. */
export function npyOf(values: Float64Array, rows: number, columns: number): Uint8Array {
  const header =
    `{'descr': '<f8', 'fortran_order': False, 'shape': (${rows}, ${columns}), }`.padEnd(117) + '\n';
  return Buffer.concat([MAGIC, Uint8Array.of(1, 0, header.length, 0), Buffer.from(header), bytesOf(values)]);
}

export const NumberTypeName = v.picklist(Object.keys(NUMBER_TYPES) as NumberType[]);
const NpyLayout = v.object({ format: v.literal('npy'), width: v.number(), type: NumberTypeName });

export const npy: TableFormat<v.InferOutput<typeof NpyLayout>> = {
  name: 'npy',
  isBinary: true,
  recognises: (head) => head.subarray(0, MAGIC.length).equals(MAGIC),

  async open(input, { pieceBytes }) {
    const stored = await readNpyHeader(input);
    const { rows, columns, type, byColumn } = stored;
    const spansOf = (from: number, to: number) =>
      byColumn
        ? Array.from({ length: columns }, (_, k) =>
            byteRangeOf({ ...stored, columns: 1 }, k * rows + from, k * rows + to),
          )
        : [byteRangeOf(stored, from, to)];
    const step = Math.min(rows, Math.ceil((pieceBytes / input.size) * rows));
    const pieces: Piece[] = [];
    for (let from = 0; from < rows && columns > 0; from += step)
      pieces.push({ spans: spansOf(from, Math.min(rows, from + step)) });
    return { input, layout: { format: 'npy', width: columns, type }, header: null, pieces };
  },

  reader: {
    Layout: NpyLayout,
    read({ type, width }, _, bytes, request, allocate) {
      const runs = bytes.map((each) => elementsIn(each, type));
      const step = runs.length === 1 ? width : 1;
      const rows = runs[0].length / step;
      const numbers = new Float64Array(rows);
      const columns = request.columns.map(({ place, asText: isText }): Column => {
        const [run, first] = runs.length === 1 ? [runs[0], place] : [runs[place], 0];
        const column = columnOf(run, first, step, numbers, allocate);
        const isFloat = type === 'f4' && !request.isLegacy;
        return isText ? asText(column, allocate, isFloat ? textOfFloat : String) : column;
      });
      return { rows, columns, lines: rows, rowLines: null, skipped: 0 };
    },
  },
};
