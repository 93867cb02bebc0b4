/**
 * How one part of a value is stored: as sealed blobs `KEY_PART_PIECE` of at most PIECE_BYTES of little-endian
 * numbers, each after a head of two doubles: the bytes in an element, and the elements in the whole part.
 */
import { bytesOf, type TypedArray } from '../../kernels/typed-arrays.js';
import { JobError } from '../../errors.js';
import { buffers } from '../buffers.js';
import { DamagedError } from '../faults.js';
import { seal, unseal } from './sealed.js';
import type { Blobs } from './store.js';

const PIECE_BYTES = 4 << 20;
const HEAD_BYTES = 16;

export async function writeArray(blobs: Blobs, key: string, part: number, array: TypedArray): Promise<void> {
  if (!(array instanceof Float64Array || array instanceof Float32Array))
    throw new JobError('only vectors are saved');
  const head = bytesOf(Float64Array.of(array.BYTES_PER_ELEMENT, array.length));
  for (let piece = 0; piece === 0 || piece * PIECE_BYTES < array.byteLength; piece++) {
    const name = `${key}_${part}_${piece}`;
    await blobs.put(
      name,
      seal(name, [head, bytesOf(array).subarray(piece * PIECE_BYTES, (piece + 1) * PIECE_BYTES)]),
    );
  }
}

/** Reads and checks each piece in turn. */
export async function visitPieces(
  blobs: Blobs,
  key: string,
  part: number,
  visit: (bytes: Uint8Array, at: number, elementBytes: number, length: number) => void,
): Promise<void> {
  for (let piece = 0, totalBytes = 1; piece * PIECE_BYTES < totalBytes; piece++) {
    const name = `${key}_${part}_${piece}`;
    const blob = await blobs.get(name);
    try {
      if (!blob)
        throw new DamagedError(
          `the saved value ${name} is missing: it was released, or removed from the store`,
        );
      const content = unseal(name, blob);
      if (!content) throw new DamagedError(`the saved value ${name} is damaged`);
      const head = new DataView(content.buffer, content.byteOffset, HEAD_BYTES);
      const [elementBytes, length] = [head.getFloat64(0, true), head.getFloat64(8, true)];
      totalBytes = elementBytes * length;
      visit(content.subarray(HEAD_BYTES), piece * PIECE_BYTES, elementBytes, length);
    } finally {
      buffers.release(blob);
    }
  }
}

/** Copies what there is of a saved value. */
export async function copyArray(from: Blobs, to: Blobs, key: string): Promise<void> {
  for (let part = 0, piece = 0; ;) {
    const name = `${key}_${part}_${piece}`;
    const blob = await from.get(name);
    if (!blob && piece === 0) return;
    if (blob) await to.put(name, blob);
    [part, piece] = blob ? [part, piece + 1] : [part + 1, 0];
  }
}

export async function readArray(blobs: Blobs, key: string, part: number): Promise<TypedArray | undefined> {
  let array: TypedArray | undefined;
  try {
    await visitPieces(blobs, key, part, (bytes, at, elementBytes, length) => {
      array ??= buffers.allocate<TypedArray>(elementBytes === 4 ? Float32Array : Float64Array, length);
      bytesOf(array).set(bytes, at);
    });
  } catch (error) {
    buffers.release(array);
    throw error;
  }
  return array;
}
