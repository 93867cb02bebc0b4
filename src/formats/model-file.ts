/** Writes and reads a model file, a piece at a time. */
import { createHash } from 'node:crypto';
import { JobError } from '../errors.js';
import type { Append } from '../files.js';
import { startsOf } from '../kernels/arrays.js';
import { realsOf, type Precision, type Reals } from '../kernels/kernels.js';
import { bytesOf } from '../kernels/typed-arrays.js';
import { readRange, type Input } from './input.js';
import {
  countsOf,
  decodePiece,
  FORMATS,
  indexing,
  MAGIC,
  spanOf,
  weightCount,
  type ModelHeader,
  type ModelIndex,
  type WeightsPiece,
} from './model-layout.js';
import { pack } from './packed.js';

const PIECE_LENGTH = 1 << 16;

/** Users' items, as ascending places among the items. User u has those from `starts[u]` to `starts[u + 1]`. */
export interface ItemLists {
  starts: Float64Array;
  read(from: number, to: number): Promise<Uint32Array>;
}

/** The items that a model's users had lie just before its weights, from `first` on, unless its header has them. */
function placeOfLists({ header, pieces }: ModelIndex) {
  const starts = startsOf(countsOf(header));
  const count = starts[starts.length - 1];
  return { starts, count, first: pieces[0].start - 4 * count, had: header.catalogue?.had };
}

export function itemListsIn(input: Input, index: ModelIndex): ItemLists {
  const { starts, first, had } = placeOfLists(index);
  const read = async (from: number, to: number) => {
    const items = had?.subarray(from, to) ?? new Uint32Array(to - from);
    if (!had) await input.read(bytesOf(items), first + 4 * from);
    return items;
  };
  return { starts, read };
}

/** All of them, from a model file that is in memory. */
export function itemListsInBytes(bytes: Uint8Array, index: ModelIndex) {
  const { starts, count, first, had } = placeOfLists(index);
  return {
    starts,
    items: had ?? new Uint32Array(new Uint8Array(bytes.subarray(first, first + 4 * count)).buffer),
  };
}

/** Returns the piece, as all its values or as the positions and values of those that are not zero. */
function encodePiece(weights: Reals, nonzeros: number): Uint8Array[] {
  const sparse = nonzeros * (weights.BYTES_PER_ELEMENT + 2) < weights.byteLength;
  const head = bytesOf(Uint32Array.of(weights.length, sparse ? nonzeros : weights.length));
  if (!sparse) return [head, bytesOf(weights)];
  const [positions, values] = [new Uint16Array(nonzeros), weights.slice(0, nonzeros)];
  for (let i = 0, k = 0; k < nonzeros; i++) {
    if (weights[i] === 0) continue;
    positions[k] = i;
    values[k++] = weights[i];
  }
  return [head, bytesOf(positions), bytesOf(values)];
}

export interface Written {
  /** SHA-256 of the weights themselves, as little-endian numbers. */
  digest: string;
  /** Not counting the intercept. */
  nonzeroWeights: number;
  index: ModelIndex;
}

/** The weights as they are stored, where a zero has no sign, and the number that are not zero. */
function tidied(weights: Reals, precision: Precision): [piece: Reals, nonzeros: number] {
  const type = realsOf(precision);
  const piece = weights instanceof type ? weights : new type(weights);
  let [zeros, isSigned] = [0, false];
  for (let i = 0; i < piece.length; i++) {
    if (piece[i] === 0) {
      zeros++;
      isSigned ||= Object.is(piece[i], -0);
    } else if (!Number.isFinite(piece[i]))
      throw new JobError('numerical error: a weight is not finite, so no model was saved');
  }
  if (!isSigned) return [piece, piece.length - zeros];
  const unsigned = piece.slice();
  for (let i = 0; i < piece.length; i++) unsigned[i] += 0;
  return [unsigned, piece.length - zeros];
}

export async function writeModel(
  header: ModelHeader,
  weights: AsyncIterable<Reals> | Iterable<Reals>,
  append: Append,
  itemLists: AsyncIterable<Uint32Array> | Iterable<Uint32Array> = [],
): Promise<Written> {
  const [checksum, digest] = [createHash('sha256'), createHash('sha256')];
  const pieces: WeightsPiece[] = [];
  let position = 0;
  const write = async (parts: Uint8Array[]) => {
    for (const bytes of parts) {
      position += bytes.length;
      checksum.update(bytes);
      await append(bytes);
    }
  };
  const isPlain = !(header.table ?? header.catalogue ?? header.indices ?? header.names);
  const head = isPlain ? [Buffer.from(JSON.stringify(header))] : pack(header);
  const headBytes = head.reduce((sum, { length }) => sum + length, 0);
  const format = FORMATS[isPlain ? 'plain' : header.ratings ? 'withRatings' : 'packed'];
  await write([Buffer.from(MAGIC), bytesOf(Uint32Array.of(format, headBytes)), ...head]);
  for await (const items of itemLists) await write([bytesOf(items)]);

  let nonzeroWeights = 0;
  let first = 0;
  for await (const run of weights) {
    for (let at = 0; at < run.length; at += PIECE_LENGTH) {
      const [piece, nonzeros] = tidied(run.subarray(at, at + PIECE_LENGTH), header.precision);
      const intercepts = piece.subarray(0, Math.max(0, header.stride - first));
      nonzeroWeights += nonzeros - intercepts.filter((weight) => weight !== 0).length;
      digest.update(piece);
      const start = position;
      await write(encodePiece(piece, nonzeros));
      pieces.push({ first, length: piece.length, start, end: position });
      first += piece.length;
    }
  }
  if (first !== weightCount(header))
    throw new JobError(`${first} weights were given for a model that has ${weightCount(header)}`);
  const hash = checksum.digest();
  await append(hash);
  return {
    digest: digest.digest('hex'),
    nonzeroWeights,
    index: { header, pieces, checksum: hash.toString('hex') },
  };
}

export async function indexModel(input: Input): Promise<ModelIndex> {
  const steps = indexing(input.name, input.size, createHash('sha256'));
  let step = steps.next();
  while (!step.done) step = steps.next(await readRange(input, ...step.value));
  return step.value;
}

export async function* readWeights(input: Input, { header, pieces }: ModelIndex): AsyncGenerator<Reals> {
  for (const { start, end } of pieces)
    yield decodePiece(await readRange(input, start, end), header.precision);
}

/** The weights with zeros for each index that has none, so that every index from the base has its place. */
export async function* readAllWeights(input: Input, index: ModelIndex): AsyncGenerator<Reals> {
  const { indices, base, stride } = index.header;
  if (!indices) return void (yield* readWeights(input, index));
  let [run, runStart, position] = [new Float64Array(PIECE_LENGTH), 0, 0];
  for await (const piece of readWeights(input, index)) {
    for (const weight of piece) {
      const feature = Math.floor(position / stride);
      const at = (feature === 0 ? 0 : indices[feature - 1] + 1 - base) * stride + (position++ % stride);
      for (; at >= runStart + PIECE_LENGTH; runStart += PIECE_LENGTH, run = new Float64Array(PIECE_LENGTH))
        yield run;
      run[at - runStart] = weight;
    }
  }
  yield run.subarray(0, (spanOf(index.header) + 1) * stride - runStart);
}
