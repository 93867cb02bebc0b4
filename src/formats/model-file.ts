/** The model file, as docs/formats.md describes it. It is written and read a piece at a time. */
import { createHash } from 'node:crypto';
import * as v from 'valibot';
import { bytesOf } from '../kernels/typed-arrays.js';
import { InputError, JobError } from '../errors.js';
import type { Append } from '../files.js';
import { realsOf, type Precision, type Reals } from '../kernels/kernels.js';
import { LOSS_NAMES } from '../losses/index.js';
import { readRange, type Input } from './input.js';
import { PackedTexts, TableEncoding } from './encoding/schema.js';
import type { Texts } from './texts.js';
import { pack, unpack } from './packed.js';
import { startsOf } from '../kernels/arrays.js';

const MAGIC = Buffer.from('THALWEG\n');
/** A model is written in the first of these that can hold it. Format 2 is only read. */
const FORMATS = { plain: 1, packed: 3, withRatings: 4 };
const PREFIX_BYTES = 16;
const PIECE_LENGTH = 1 << 16;
const PIECE_HEAD_BYTES = 8;
const HASH_BYTES = 32;

/** A ranking model's IDs. */
export interface Catalogue {
  users: Texts;
  items: Texts;
  /** How many items each user had. */
  counts: Uint32Array;
  /** What the training table called the users and the items. */
  columns?: string[];
  /** Only of format 1, which has all the users' items in its header. */
  had?: Uint32Array;
}

const ids = { users: PackedTexts, items: PackedTexts };
const Catalogue: v.GenericSchema<unknown, Catalogue> = v.union([
  v.object({ ...ids, counts: v.instance(Uint32Array), columns: v.optional(v.array(v.string())) }),
  v.pipe(
    v.object({ ...ids, had: v.array(v.array(v.number())) }),
    v.transform(({ had, ...rest }) => ({
      ...rest,
      counts: Uint32Array.from(had.map(({ length }) => length)),
      had: Uint32Array.from(had.flat()),
    })),
  ),
]);

const Header = v.object({
  loss: v.picklist([...LOSS_NAMES, 'custom']),
  /** Ascending, or null for regression. Text labels are numbered from 0, and `table` has their names. */
  classes: v.nullable(v.array(v.number())),
  /** Of the classes, if they are whole numbers too long for a double. They are then numbered from 0 too. */
  names: v.optional(v.array(v.string())),
  /** The index of the first feature. */
  base: v.picklist([0, 1]),
  /** Each feature's index, ascending, if they do not simply count from `base`. */
  indices: v.optional(v.custom<Uint32Array>((given) => given instanceof Uint32Array)),
  features: v.number(),
  /** Weights for each feature. */
  stride: v.number(),
  /** The rank of a factorization machine, whose factors follow each feature's one weight. */
  factors: v.optional(v.number(), 0),
  precision: v.picklist(['f64', 'f32']),
  /** How it was trained, for the record. */
  settings: v.record(v.string(), v.union([v.number(), v.string(), v.boolean()])),
  catalogue: v.optional(Catalogue),
  table: v.optional(TableEncoding),
  /** Of a table of ratings: its columns of users and of items, how many items each user rated, and the highest rating. */
  ratings: v.optional(
    v.object({
      columns: v.array(v.number()),
      counts: v.custom<Uint32Array>((given) => given instanceof Uint32Array),
      highest: v.number(),
    }),
  ),
  /** The classes' places, in the order in which they win ties. By default it is ascending. */
  ties: v.optional(v.array(v.number())),
});
export type ModelHeader = v.InferOutput<typeof Header>;

/** The intercept comes first, as if it were a feature. */
export const weightCount = ({ features, stride }: Pick<ModelHeader, 'features' | 'stride'>) =>
  (features + 1) * stride;

/** How many indices there are from the first to the largest, whether or not each has weights. */
export const spanOf = ({ features, indices, base }: Pick<ModelHeader, 'features' | 'indices' | 'base'>) =>
  indices ? indices[features - 1] + 1 - base : features;

/** Users' items, as ascending places among the items. User u has those from `starts[u]` to `starts[u + 1]`. */
export interface ItemLists {
  starts: Float64Array;
  read(from: number, to: number): Promise<Uint32Array>;
}

const countsOf = ({ catalogue, ratings }: ModelHeader) =>
  (catalogue ?? ratings)?.counts ?? new Uint32Array(0);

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

/** Where a run of weights lies in the file. */
export interface Piece {
  first: number;
  length: number;
  start: number;
  end: number;
}

export interface ModelIndex {
  header: ModelHeader;
  pieces: Piece[];
  checksum: string;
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

export function decodePiece(bytes: Uint8Array, precision: Precision): Reals {
  const type = realsOf(precision);
  const aligned = (start: number, end?: number) => new Uint8Array(bytes.subarray(start, end)).buffer;
  const [length, stored] = new Uint32Array(aligned(0, PIECE_HEAD_BYTES));
  if (stored === length) return new type(aligned(PIECE_HEAD_BYTES));
  const valuesAt = PIECE_HEAD_BYTES + 2 * stored;
  const [weights, values] = [new type(length), new type(aligned(valuesAt))];
  new Uint16Array(aligned(PIECE_HEAD_BYTES, valuesAt)).forEach(
    (position, k) => (weights[position] = values[k]),
  );
  return weights;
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
  const pieces: Piece[] = [];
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
  await write([MAGIC, bytesOf(Uint32Array.of(format, headBytes)), ...head]);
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

/** Checks the whole file, holding one piece at a time, and finds its pieces. */
export async function indexModel(input: Input): Promise<ModelIndex> {
  const damaged = () => new InputError(`${input.name} is damaged or cut short: its checksum does not match`);
  const prefix = await readRange(input, 0, PREFIX_BYTES);
  if (!prefix.subarray(0, MAGIC.length).equals(MAGIC))
    throw new InputError(`${input.name} is not a Thalweg model, nor one of LIBLINEAR`);
  const end = input.size - HASH_BYTES;
  if (end < PREFIX_BYTES) throw damaged();
  const checksum = createHash('sha256');
  for (let at = 0; at < end; at += 1 << 20)
    checksum.update(await readRange(input, at, Math.min(end, at + (1 << 20))));
  const hash = checksum.digest();
  if (!hash.equals(await readRange(input, end, input.size))) throw damaged();
  const format = prefix.readUInt32LE(8);
  if (format > FORMATS.withRatings)
    throw new InputError(`${input.name} is a model of format ${format}; it needs a later release of thalweg`);

  let start = PREFIX_BYTES + prefix.readUInt32LE(12);
  const header = parseHeader(input.name, format, await readRange(input, PREFIX_BYTES, start));
  if (format >= FORMATS.packed) start += 4 * countsOf(header).reduce((sum, count) => sum + count, 0);
  const size = realsOf(header.precision).BYTES_PER_ELEMENT;
  const pieces: Piece[] = [];
  let first = 0;
  while (start < end) {
    const head = await readRange(input, start, start + PIECE_HEAD_BYTES);
    const [length, stored] = [head.readUInt32LE(0), head.readUInt32LE(4)];
    const next = start + PIECE_HEAD_BYTES + stored * (stored === length ? size : size + 2);
    pieces.push({ first, length, start, end: next });
    [first, start] = [first + length, next];
  }
  if (start !== end || first !== weightCount(header)) throw damaged();
  return { header, pieces, checksum: hash.toString('hex') };
}

function parseHeader(name: string, format: number, bytes: Buffer): ModelHeader {
  try {
    return v.parse(Header, format >= FORMATS.packed ? unpack(bytes) : JSON.parse(bytes.toString()));
  } catch {
    throw new InputError(`${name} is a kind of model that needs a later release of thalweg`);
  }
}

export async function* readWeights(input: Input, { header, pieces }: ModelIndex): AsyncGenerator<Reals> {
  for (const { start, end } of pieces)
    yield decodePiece(await readRange(input, start, end), header.precision);
}

/** All the weights of a model file that is in memory. */
export function weightsIn(
  bytes: Uint8Array,
  { header, pieces }: { header: Pick<ModelHeader, 'features' | 'stride' | 'precision'>; pieces: Piece[] },
): Reals {
  const weights = new (realsOf(header.precision))(weightCount(header));
  for (const { first, start, end } of pieces)
    weights.set(decodePiece(bytes.subarray(start, end), header.precision), first);
  return weights;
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
