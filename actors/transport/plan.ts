/** The plan as a cell sees it. */
import * as v from 'valibot';
import type { Reals } from '../../src/kernels/kernels.js';
import { METRICS, type Exponents, type WeightedExponents } from '../../src/kernels/transport.js';
import { typeOf, type ArrayType } from '../../src/kernels/typed-arrays.js';
import { Count, partOf, ValueName, type Inputs, type Self } from '../../src/runtime/actor.js';
import { pairsIn, partsOf, pointsOf, Sides, sidesOf, type CostTile } from './costs.js';

/** The exponent of a point that has no mass. */
export const ABSENT = -1e30;

/** K = exp(exponent of i + exponent of j − cost / ε), and the plan is a K b. `costs` names points, or stored tiles. */
export const Plan = v.object({
  sides: Sides,
  metric: Count,
  costs: ValueName,
  exponents: ValueName,
  epsilon: v.number(),
  /** Tiles whose exponents are all below this may be skipped. */
  least: v.number(),
});
export type Plan = v.InferOutput<typeof Plan>;

export const planNeeds = ({ plan: { sides, metric, costs, exponents } }: { plan: Plan }, self: Self) => ({
  costs: metric === METRICS.stored ? partOf<CostTile>(costs, self.index) : pointsOf(sides, costs, self),
  exponents: partsOf(sides, exponents, self),
  masses: partsOf(sides, sides.masses, self),
});

export const planEffort = ({ plan }: { plan: Plan }, _: number, self: Self) =>
  pairsIn(plan.sides, self) * (2 + plan.sides.dimension / 16);

/** A run of points against another. With stored costs, `x` has a row of them for each point and there is no `y`. */
export interface PointPairs {
  x: Reals;
  y: Reals | null;
  alpha: Float64Array;
  beta: Float64Array;
  a: Float64Array;
  b: Float64Array;
}

/** The cell's pairs, with the points of one side as the rows. Only costs between points can be seen from side 1. */
export function pairsOf(
  plan: Plan,
  { costs, exponents, masses }: Inputs<ReturnType<typeof planNeeds>>,
  self: Self,
  side = 0,
): PointPairs {
  const counts = sidesOf(plan.sides, self).map(({ count }) => count);
  const inOrder = (parts: Float64Array[]) => [side, 1 - side].map((k) => parts[k].subarray(0, counts[k]));
  const [[alpha, beta], [a, b]] = [inOrder(exponents), inOrder(masses)];
  const [x, y] = Array.isArray(costs) ? [costs[side], costs[1 - side]] : [costs.costs, null];
  return { x, y, alpha, beta, a, b };
}

/** A copy of some rows of a matrix. */
export function rowsOf<T extends Reals>(all: T, width: number, rows: Uint32Array): T {
  const some = new (typeOf(all) as ArrayType<T>)(rows.length * width);
  rows.forEach((row, i) => some.set(all.subarray(row * width, (row + 1) * width), i * width));
  return some;
}

/** Some of the rows, against some of the columns or all. */
export function somePairs(all: PointPairs, rows: Uint32Array, columns?: Uint32Array): PointPairs {
  const [x, alpha, a] = [
    rowsOf(all.x, all.x.length / all.a.length, rows),
    rowsOf(all.alpha, 1, rows),
    rowsOf(all.a, 1, rows),
  ];
  if (!columns) return { ...all, x, alpha, a };
  const [y, beta, b] = [
    all.y && rowsOf(all.y, all.y.length / all.b.length, columns),
    rowsOf(all.beta, 1, columns),
    rowsOf(all.b, 1, columns),
  ];
  const places = () =>
    new Uint32Array(a.length * b.length).map(
      (_, at) => Math.floor(at / b.length) * all.b.length + columns[at % b.length],
    );
  return { x: y ? x : rowsOf(x, 1, places()), y, alpha, beta, a, b };
}

export const exponentsOf = (
  { metric, sides, epsilon }: Plan,
  { x, y, alpha, beta }: PointPairs,
): Exponents => [metric, x, y, sides.dimension, alpha, beta, 1 / epsilon];

export const weightedExponentsOf = (plan: Plan, pairs: PointPairs): WeightedExponents => [
  ...exponentsOf(plan, pairs),
  pairs.a,
  pairs.b,
  plan.least,
];
