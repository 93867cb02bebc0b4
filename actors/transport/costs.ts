/** Where a coupling cell gets its costs: from points as it goes, or from a tile that it has stored. */
import * as v from 'valibot';
import { InputError } from '../../src/errors.js';
import { changedError, hashOf } from '../../src/formats/input.js';
import { numbersIn } from '../../src/formats/npy.js';
import { concatenated } from '../../src/kernels/arrays.js';
import { realsOf, type Reals } from '../../src/kernels/kernels.js';
import {
  Count,
  handler,
  partOf,
  pieceOf,
  ValueName,
  type MessageOf,
  type Self,
  type Tools,
} from '../../src/runtime/actor.js';
import { GroupName, rangeOf } from '../../src/runtime/group.js';
import { Precision } from '../schemas.js';
import { bytesOfRows, NumberMatrix } from './partitions.js';

/** A cost between two points, as a user's module exports it. It must not change them. */
export type CostFunction = (x: Float64Array, y: Float64Array) => number;

export const Sides = v.object({
  sizes: v.array(Count),
  dimension: Count,
  group: GroupName,
  masses: ValueName,
  precision: Precision,
});
export type Sides = v.InferOutput<typeof Sides>;

/** The cell's source partition and its target partition: each one's actor, first point, and number of points. */
export function sidesOf({ sizes }: Sides, { group, index }: Self) {
  const [p, q] = [Math.floor(index / group.columns), index % group.columns];
  const side = (actor: number, [from, to]: number[]) => ({ actor, from, count: to - from });
  return [
    side(p, rangeOf(sizes[0], group.rows, p)),
    side(group.rows + q, rangeOf(sizes[1], group.columns, q)),
  ];
}

/** Points cross the bus once for each host. */
export const pointsOf = (sides: Sides, points: ValueName, self: Self) =>
  sidesOf(sides, self).map(({ actor }) =>
    pieceOf<Reals>(
      { group: sides.group, index: actor },
      { type: 'show', points, field: 'coordinates' },
      [points],
      true,
    ),
  );

export const partsOf = (sides: Sides, vector: ValueName, self: Self) =>
  sidesOf(sides, self).map(({ actor }) => partOf<Float64Array>(vector, actor));

export const pairsIn = (sides: Sides, self: Self) =>
  sidesOf(sides, self).reduce((pairs, { count }) => pairs * count, 1);

export interface CostTile {
  costs: Reals;
  /** Of |cost|: the largest, and this tile's share of the mean. */
  scale: { largest: number; mean: number; hash: string };
}

/** A pair in which either point has no mass costs nothing, whatever `costOf` would say. */
function tabulate(
  sides: Sides,
  [a, b]: Float64Array[],
  tools: Tools,
  what: string,
  costOf: (i: number, j: number) => unknown,
): CostTile {
  const [rows, columns] = sidesOf(sides, tools);
  const costs = tools.allocate<Reals>(realsOf(sides.precision), rows.count * columns.count);
  const scale = { largest: 0, mean: 0, hash: '' };
  for (let i = 0, at = 0; i < rows.count; i++) {
    for (let j = 0; j < columns.count; j++, at++) {
      const cost = a[i] > 0 && b[j] > 0 ? costOf(i, j) : 0;
      if (typeof cost !== 'number' || !Number.isFinite(((costs[at] = cost), costs[at]))) {
        throw new InputError(
          `${what}: the cost from source ${rows.from + i + 1} to target ${columns.from + j + 1} is ${String(cost)}, not a finite number`,
        );
      }
      scale.largest = Math.max(scale.largest, Math.abs(cost));
      scale.mean += a[i] * b[j] * Math.abs(cost);
    }
  }
  return { costs, scale };
}

const storeMetric = handler({
  schema: v.object({ type: v.literal('store-metric'), sides: Sides, points: ValueName, metric: Count }),
  needs: ({ sides, points }, self) => pointsOf(sides, points, self),
  effort: ({ sides }, _, self) => 8 * pairsIn(sides, self),
  run({ sides, metric }, [x, y], tools) {
    const costs = tools.allocate<Reals>(realsOf(sides.precision), pairsIn(sides, tools));
    tools.kernels.transportCosts(metric, x, y, sides.dimension, costs);
    return { costs };
  },
});
export type StoreMetric = MessageOf<typeof storeMetric>;

const storeFunction = handler({
  schema: v.object({ type: v.literal('store-function'), sides: Sides, points: ValueName, name: v.string() }),
  needs: ({ sides, points }, self) => ({
    points: pointsOf(sides, points, self),
    masses: partsOf(sides, sides.masses, self),
  }),
  effort: () => Infinity,
  run({ sides, name }, { points, masses }, tools) {
    const cost = tools.userExport(name);
    if (typeof cost !== 'function') throw new InputError(`the export ${name} is not a function`);
    const d = sides.dimension;
    const [xs, ys] = points.map((all) =>
      Array.from({ length: all.length / d }, (_, i) => Float64Array.from(all.subarray(i * d, (i + 1) * d))),
    );
    return tabulate(sides, masses, tools, name, (i, j) => (cost as CostFunction)(xs[i], ys[j]));
  },
});
export type StoreFunction = MessageOf<typeof storeFunction>;

const storeMatrix = handler({
  schema: v.object({
    type: v.literal('store-matrix'),
    sides: Sides,
    matrix: NumberMatrix,
    hashes: v.nullable(v.array(v.string())),
  }),
  needs({ sides, matrix }, self) {
    const [{ from, count }] = sidesOf(sides, self);
    return {
      pieces: bytesOfRows(matrix, from, from + count),
      masses: partsOf(sides, sides.masses, self),
    };
  },
  effort: (_, bytes) => 4 * bytes,
  run({ sides, matrix, hashes }, { pieces, masses }, tools) {
    const bytes = concatenated(Uint8Array, pieces, tools.allocate);
    const [hash, numbers, [, { from }]] = [
      hashOf(bytes),
      numbersIn(bytes, matrix.type),
      sidesOf(sides, tools),
    ];
    if (hashes && hashes[tools.index] !== hash) throw changedError(matrix.name);
    const { costs, scale } = tabulate(
      sides,
      masses,
      tools,
      matrix.name,
      (i, j) => numbers[i * matrix.columns + from + j],
    );
    return { costs, scale: { ...scale, hash } };
  },
});
export type StoreMatrix = MessageOf<typeof storeMatrix>;

const showScale = handler({
  schema: v.object({ type: v.literal('show-scale'), tiles: ValueName }),
  needs: ({ tiles }, { index }) => partOf<CostTile>(tiles, index),
  effort: () => 0,
  run: (_, { scale }) => scale,
});
export type ShowScale = MessageOf<typeof showScale>;

export const costHandlers = [storeMetric, storeFunction, storeMatrix, showScale];
