/**
 * A points actor owns one partition of a cloud. Actor p has source partition p, and actor P + q target partition q.
 * The same numbering serves the blocks of the vector of potentials, which are all padded to one length with points
 * of no mass.
 */
import * as v from 'valibot';
import { InputError } from '../../src/errors.js';
import { changedError, hashOf } from '../../src/formats/input.js';
import { byteRangeOf, numbersIn, NumberTypeName } from '../../src/formats/npy.js';
import { concatenated, copyInto } from '../../src/kernels/arrays.js';
import { realsOf, type Reals } from '../../src/kernels/kernels.js';
import {
  actorKind,
  bytesOfSource,
  Count,
  handler,
  partOf,
  pieceOf,
  Source,
  ValueName,
  type MessageOf,
  type Self,
  type Tools,
} from '../../src/runtime/actor.js';
import { groupNamed, GroupName, rangeOf } from '../../src/runtime/group.js';
import { Line } from '../cell/lines.js';
import { treeSum } from '../cell/slices.js';
import { dimension, makePoints } from '../generated/points.js';
import { Generator } from '../generated/source.js';
import { Precision } from '../schemas.js';
import { rowsBetween, Spread } from '../shard/deal.js';

const shape = { name: v.string(), type: NumberTypeName, rows: Count, columns: Count };

/** A matrix that lies row by row in a file, or that shards have read from a table. */
export const Numbers = v.union([
  v.object({ ...shape, source: Source, offset: Count }),
  v.object({ ...shape, spread: Spread }),
]);
export type Numbers = v.InferOutput<typeof Numbers>;

export const bytesOfRows = (numbers: Numbers, from: number, to: number) =>
  'source' in numbers
    ? [bytesOfSource(numbers.source, ...byteRangeOf(numbers, from, to))]
    : rowsBetween<Uint8Array>(numbers.spread, from, to, { type: 'coordinates' });

/** A cloud's coordinates are read, or generated in f64. */
const Points = v.union([Numbers, v.object({ ...shape, generator: Generator })]);
export type Points = v.InferOutput<typeof Points>;

const clouds = { clouds: v.array(Points), cells: GroupName, masses: ValueName, normalise: v.boolean() };
type Clouds = v.InferOutput<v.ObjectSchema<typeof clouds, undefined>>;

function partitionAt<Cloud extends { rows: number }>(
  { clouds: [source, target], cells }: { clouds: Cloud[]; cells: string },
  index: number,
) {
  const { rows, columns } = groupNamed(cells);
  const [cloud, parts, part] = index < rows ? [source, rows, index] : [target, columns, index - rows];
  const [from, to] = rangeOf(cloud.rows, parts, part);
  return { cloud, from, to };
}

/** A partition's share of its cloud's mass, padded with zeros to `length`. With no shards, points weigh alike. */
const masses = handler({
  schema: v.object({
    type: v.literal('masses'),
    clouds: v.array(v.object({ rows: Count, total: v.number(), spread: v.nullable(Spread) })),
    cells: GroupName,
    length: Count,
  }),
  needs(message, { index }) {
    const { cloud, from, to } = partitionAt(message, index);
    return cloud.spread ? rowsBetween<Float64Array>(cloud.spread, from, to, { type: 'masses' }) : [];
  },
  run(message, pieces, { index, allocate }) {
    const { cloud, from, to } = partitionAt(message, index);
    const out = allocate(Float64Array, message.length)
      .fill(0)
      .fill(1 / cloud.rows, 0, to - from);
    let at = 0;
    for (const piece of pieces) for (const mass of piece) out[at++] = mass / cloud.total;
    return out;
  },
});
export type ShareMasses = MessageOf<typeof masses>;

function rawOf(message: Clouds, { index }: Self) {
  const { cloud, from, to } = partitionAt(message, index);
  return {
    read: 'generator' in cloud ? [] : bytesOfRows(cloud, from, to),
    masses: partOf<Float64Array>(message.masses, index),
  };
}

function bytesAt(message: Clouds, read: Uint8Array[], tools: Tools): Uint8Array {
  const { cloud, from, to } = partitionAt(message, tools.index);
  return 'generator' in cloud
    ? makePoints(cloud.generator, cloud.columns, from, to, tools)
    : concatenated(Uint8Array, read, tools.allocate);
}

const readingEffort = (message: Clouds, bytes: number, { index }: Self) =>
  'generator' in partitionAt(message, index).cloud ? Infinity : 4 * bytes;

/** Visits each point that has mass, on the unit sphere if it is to be normalised. */
function forEachPoint(
  message: Clouds,
  index: number,
  bytes: Uint8Array,
  masses: Float64Array,
  visit: (point: Float64Array, row: number) => void,
) {
  const { cloud, from, to } = partitionAt(message, index);
  const [numbers, point] = [numbersIn(bytes, cloud.type), new Float64Array(cloud.columns)];
  for (let row = 0; row < to - from; row++) {
    if (masses[row] === 0) continue;
    let squares = 0;
    for (let k = 0; k < point.length; k++) squares += (point[k] = numbers[row * point.length + k]) ** 2;
    const refuse = (why: string) => new InputError(`${cloud.name}: point ${from + row + 1} ${why}`);
    if (!Number.isFinite(squares))
      throw refuse('has a coordinate that is not finite, or too large to square');
    if (message.normalise && squares === 0) throw refuse('is zero, so it has no cosine with any other');
    if (message.normalise) for (let k = 0; k < point.length; k++) point[k] /= Math.sqrt(squares);
    visit(point, row);
  }
}

const survey = handler({
  schema: v.object({ type: v.literal('survey'), ...clouds }),
  needs: rawOf,
  effort: readingEffort,
  run(message, { read, masses }, tools) {
    const [{ index }, bytes] = [tools, bytesAt(message, read, tools)];
    const moment = new Float64Array(partitionAt(message, index).cloud.columns);
    forEachPoint(message, index, bytes, masses, (point, row) =>
      point.forEach((x, k) => (moment[k] += masses[row] * x)),
    );
    return { hash: hashOf(bytes), moment };
  },
});
export type Survey = MessageOf<typeof survey>;
export type Surveyed = ReturnType<typeof survey.run>;

/** The points less the centre, and how far they reach from it. A point of no mass is put at the centre. */
const load = handler({
  schema: v.object({
    type: v.literal('load'),
    ...clouds,
    hashes: v.array(v.string()),
    centre: v.instance(Float64Array),
    precision: Precision,
  }),
  needs: rawOf,
  effort: readingEffort,
  run(message, { read, masses }, tools) {
    const [{ index, allocate }, bytes] = [tools, bytesAt(message, read, tools)];
    const { cloud, from, to } = partitionAt(message, index);
    if (hashOf(bytes) !== message.hashes[index]) throw changedError(cloud.name);
    const coordinates = allocate<Reals>(realsOf(message.precision), (to - from) * cloud.columns).fill(0);
    const reach = { largest: 0, mean: 0 };
    forEachPoint(message, index, bytes, masses, (point, row) => {
      let squares = 0;
      for (let k = 0; k < point.length; k++)
        squares += (coordinates[row * point.length + k] = point[k] - message.centre[k]) ** 2;
      reach.largest = Math.max(reach.largest, squares);
      reach.mean += masses[row] * squares;
    });
    return { coordinates, reach };
  },
});
export type LoadPoints = MessageOf<typeof load>;
type Loaded = ReturnType<typeof load.run>;
/** Of the squared distance from the centre. */
export type Reach = Loaded['reach'];

const show = handler({
  schema: v.object({
    type: v.literal('show'),
    points: ValueName,
    field: v.picklist(['coordinates', 'reach']),
  }),
  needs: ({ points }, { index }) => partOf<Loaded>(points, index),
  effort: () => 0,
  run: ({ field }, loaded) => loaded[field],
});
export type ShowPoints = MessageOf<typeof show>;

/** For each point, the mass that the plan gives it over the mass that it has, added up along its line of cells. */
const gather = handler({
  schema: v.object({ type: v.literal('gather'), cells: GroupName, sums: ValueName, length: Count }),
  needs({ cells, sums }, self) {
    const [{ rows }, { index }] = [groupNamed(cells), self];
    const [line, field] =
      index < rows ? [Line.row(cells, index), 'rows'] : [Line.column(cells, index - rows), 'columns'];
    return line.hosting(self).subtrees.map((span) => ({
      ...span,
      value: pieceOf<Float64Array>(line.cellAt(span.from), { type: 'sum-along', sums, field, ...span }, [
        sums,
      ]),
    }));
  },
  run: ({ length }, pieces, tools) =>
    copyInto(tools.allocate(Float64Array, length).fill(0), treeSum(pieces, tools)),
});
export type Gather = MessageOf<typeof gather>;

export const points = actorKind('points', [masses, survey, load, show, gather, dimension]);
