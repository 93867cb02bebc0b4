/** How a cloud is cut into partitions, and how an actor reads one. Index p is source partition p, and P + q target partition q. */
import * as v from 'valibot';
import { InputError } from '../../src/errors.js';
import { changedError, hashOf } from '../../src/formats/input.js';
import { byteRangeOf, numbersIn, NumberTypeName } from '../../src/formats/npy.js';
import { concatenated } from '../../src/kernels/arrays.js';
import {
  bytesOfSource,
  Count,
  partOf,
  Source,
  ValueName,
  type Inputs,
  type Tools,
} from '../../src/runtime/actor.js';
import { groupNamed, GroupName, rangeOf } from '../../src/runtime/group.js';
import { makePoints } from '../generated/points.js';
import { Generator } from '../generated/source.js';
import { rowsBetween, Spread } from '../shard/deal.js';

const shape = { name: v.string(), type: NumberTypeName, rows: Count, columns: Count };

/** A matrix that lies row by row in a file, or that shards have read from a table. */
export const NumberMatrix = v.union([
  v.object({ ...shape, source: Source, offset: Count }),
  v.object({ ...shape, spread: Spread }),
]);
export type NumberMatrix = v.InferOutput<typeof NumberMatrix>;

export const bytesOfRows = (numbers: NumberMatrix, from: number, to: number) =>
  'source' in numbers
    ? [bytesOfSource(numbers.source, ...byteRangeOf(numbers, from, to))]
    : rowsBetween<Uint8Array>(numbers.spread, from, to, { type: 'coordinates' });

/** A cloud's coordinates are read, or generated in f64. */
const Points = v.union([NumberMatrix, v.object({ ...shape, generator: Generator })]);
export type Points = v.InferOutput<typeof Points>;

export const Partitions = v.object({
  clouds: v.array(Points),
  cells: GroupName,
  masses: ValueName,
  normalise: v.boolean(),
  /** Of each partition's bytes, once they have been read. They must be the same each time. */
  hashes: v.nullable(v.array(v.string())),
});
export type Partitions = v.InferOutput<typeof Partitions>;

export function partitionAt<Cloud extends { rows: number }>(
  { clouds: [source, target], cells }: { clouds: Cloud[]; cells: string },
  index: number,
) {
  const { rows, columns } = groupNamed(cells);
  const [cloud, parts, part] = index < rows ? [source, rows, index] : [target, columns, index - rows];
  const [from, to] = rangeOf(cloud.rows, parts, part);
  return { cloud, from, to };
}

export function partitionNeeds(partitions: Partitions, index: number) {
  const { cloud, from, to } = partitionAt(partitions, index);
  return {
    read: 'generator' in cloud ? [] : bytesOfRows(cloud, from, to),
    masses: partOf<Float64Array>(partitions.masses, index),
  };
}

export const readingEffort = (partitions: Partitions, bytes: number, index: number) =>
  'generator' in partitionAt(partitions, index).cloud ? Infinity : 4 * bytes;

export function readPartition(
  partitions: Partitions,
  index: number,
  { read, masses }: Inputs<ReturnType<typeof partitionNeeds>>,
  tools: Tools,
) {
  const { cloud, from, to } = partitionAt(partitions, index);
  const bytes =
    'generator' in cloud
      ? makePoints(cloud.generator, cloud.columns, from, to, tools)
      : concatenated(Uint8Array, read, tools.allocate);
  const [hash, { hashes, normalise }] = [hashOf(bytes), partitions];
  if (hashes && hashes[index] !== hash) throw changedError(cloud.name);
  const refuse = (row: number, why: string) =>
    new InputError(`${cloud.name}: point ${from + row + 1} ${why}`);

  /** Visits each point that has mass, on the unit sphere if it is to be normalised. */
  function forEachPoint(visit: (point: Float64Array, mass: number, row: number) => void) {
    const [numbers, point] = [numbersIn(bytes, cloud.type), new Float64Array(cloud.columns)];
    for (let row = 0; row < to - from; row++) {
      if (masses[row] === 0) continue;
      let squares = 0;
      for (let k = 0; k < point.length; k++) squares += (point[k] = numbers[row * point.length + k]) ** 2;
      if (!Number.isFinite(squares))
        throw refuse(row, 'has a coordinate that is not finite, or too large to square');
      if (normalise && squares === 0) throw refuse(row, 'is zero, so it has no cosine with any other');
      if (normalise) for (let k = 0; k < point.length; k++) point[k] /= Math.sqrt(squares);
      visit(point, masses[row], row);
    }
  }
  return { hash, count: to - from, dimension: cloud.columns, forEachPoint };
}
