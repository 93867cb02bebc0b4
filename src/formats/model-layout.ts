/** What a model file holds and where, as docs/reference/formats.md describes it. Nothing here needs Node. */
import * as v from 'valibot';
import { InputError } from '../errors.js';
import { realsOf, type Precision, type Reals } from '../kernels/kernels.js';
import { LOSS_NAMES } from '../losses/index.js';
import { PackedTexts, TableEncoding } from './encoding/schema.js';
import { unpack, wordAt } from './packed.js';
import { decoded, hexOf, type Texts } from './texts.js';

export const MAGIC = 'THALWEG\n';
/** A model is written in the first of these that can hold it. Format 2 is only read. */
export const FORMATS = { plain: 1, packed: 3, withRatings: 4 };
const PREFIX_BYTES = 16;
const PIECE_HEAD_BYTES = 8;
export const HASH_BYTES = 32;
const HASHED_AT_ONCE = 1 << 20;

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

/** Of a model that was trained with standard errors. A place is among the weights, where the intercept's is 0. */
const Inference = v.object({
  places: v.array(v.number()),
  standardErrors: v.array(v.nullable(v.number())),
  references: v.array(v.number()),
  dispersion: v.nullable(v.number()),
  degreesOfFreedom: v.nullable(v.number()),
  caveats: v.array(v.string()),
});
export type Inference = v.InferOutput<typeof Inference>;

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
  inference: v.optional(Inference),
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

export const countsOf = ({ catalogue, ratings }: ModelHeader) =>
  (catalogue ?? ratings)?.counts ?? new Uint32Array(0);

/** Where a run of weights lies in the file. */
export interface WeightsPiece {
  first: number;
  length: number;
  start: number;
  end: number;
}

export interface ModelIndex {
  header: ModelHeader;
  pieces: WeightsPiece[];
  checksum: string;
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

function parseHeader(name: string, format: number, bytes: Uint8Array): ModelHeader {
  try {
    return v.parse(Header, format >= FORMATS.packed ? unpack(bytes) : JSON.parse(decoded(bytes)));
  } catch {
    throw new InputError(`${name} is a kind of model that needs a later release of thalweg`);
  }
}

export interface Sha256 {
  update(bytes: Uint8Array): unknown;
  digest(): Uint8Array;
}

/** Checks a whole file and finds its pieces. It yields each range of bytes that it needs, and is given them. */
export function* indexing(
  name: string,
  size: number,
  hash: Sha256,
): Generator<[start: number, end: number], ModelIndex, Uint8Array> {
  const damaged = () => new InputError(`${name} is damaged or cut short: its checksum does not match`);
  const prefix = yield [0, PREFIX_BYTES];
  if (decoded(prefix.subarray(0, MAGIC.length)) !== MAGIC)
    throw new InputError(`${name} is not a Thalweg model, nor one of LIBLINEAR`);
  const end = size - HASH_BYTES;
  if (end < PREFIX_BYTES) throw damaged();
  for (let at = 0; at < end; at += HASHED_AT_ONCE)
    hash.update(yield [at, Math.min(end, at + HASHED_AT_ONCE)]);
  const checksum = hexOf(hash.digest());
  if (checksum !== hexOf(yield [end, size])) throw damaged();
  const format = wordAt(prefix, 8);
  if (format > FORMATS.withRatings)
    throw new InputError(`${name} is a model of format ${format}; it needs a later release of thalweg`);

  let start = PREFIX_BYTES + wordAt(prefix, 12);
  const header = parseHeader(name, format, yield [PREFIX_BYTES, start]);
  if (format >= FORMATS.packed) start += 4 * countsOf(header).reduce((sum, count) => sum + count, 0);
  const width = realsOf(header.precision).BYTES_PER_ELEMENT;
  const pieces: WeightsPiece[] = [];
  let first = 0;
  while (start < end) {
    const head = yield [start, start + PIECE_HEAD_BYTES];
    const [length, stored] = [wordAt(head, 0), wordAt(head, 4)];
    const next = start + PIECE_HEAD_BYTES + stored * (stored === length ? width : width + 2);
    pieces.push({ first, length, start, end: next });
    [first, start] = [first + length, next];
  }
  if (start !== end || first !== weightCount(header)) throw damaged();
  return { header, pieces, checksum };
}

/** All the weights of a model file that is in memory. */
export function weightsIn(
  bytes: Uint8Array,
  {
    header,
    pieces,
  }: { header: Pick<ModelHeader, 'features' | 'stride' | 'precision'>; pieces: WeightsPiece[] },
): Reals {
  const weights = new (realsOf(header.precision))(weightCount(header));
  for (const { first, start, end } of pieces)
    weights.set(decodePiece(bytes.subarray(start, end), header.precision), first);
  return weights;
}

/** Tells a model of LIBLINEAR's from ours. An editor may have put a byte-order mark first. */
export const LIBLINEAR_BEGINNING = /^\s*(solver_type|nr_class|nr_feature)\s/;
