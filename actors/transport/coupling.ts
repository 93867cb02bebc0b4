/** A coupling actor owns one cell of the plan: a source partition × a target partition. */
import * as v from 'valibot';
import { METRICS, realsOf, type Reals } from '../../src/kernels/kernels.js';
import {
  actorKind,
  Count,
  handler,
  partOf,
  ValueName,
  type Inputs,
  type MessageOf,
  type Self,
  type Tools,
} from '../../src/runtime/actor.js';
import { columnOf, Line, rowOf, Span } from '../cell/lines.js';
import { treeSum } from '../cell/slices.js';
import { costHandlers, pairsIn, partsOf, pointsOf, Sides, sidesOf, type CostTile } from './costs.js';

const STRIP_ROWS = 256;

/** K = exp(exponent of i + exponent of j − cost / ε), and the plan is a K b. `costs` names points, or stored tiles. */
const Plan = v.object({
  sides: Sides,
  metric: Count,
  costs: ValueName,
  exponents: ValueName,
  epsilon: v.number(),
});
export type Plan = v.InferOutput<typeof Plan>;

const planParts = ({ sides, metric, costs, exponents }: Plan, self: Self) => ({
  costs: metric === METRICS.stored ? partOf<CostTile>(costs, self.index) : pointsOf(sides, costs, self),
  exponents: partsOf(sides, exponents, self),
  masses: partsOf(sides, sides.masses, self),
});

const planEffort = ({ plan }: { plan: Plan }, _: number, self: Self) =>
  pairsIn(plan.sides, self) * (2 + plan.sides.dimension / 16);

/** The fused pass over rows [from, to) of the cell. */
function pass(
  plan: Plan,
  { costs, exponents, masses }: Inputs<ReturnType<typeof planParts>>,
  tools: Tools,
  from: number,
  to: number,
  entries: Reals | null,
) {
  const { dimension } = plan.sides;
  const [, { count }] = sidesOf(plan.sides, tools);
  const [all, y, width] = Array.isArray(costs) ? [costs[0], costs[1], dimension] : [costs.costs, null, count];
  const [alpha, a] = [exponents[0], masses[0]].map((part) => part.subarray(from, to));
  const [beta, b] = [exponents[1], masses[1]].map((part) => part.subarray(0, count));
  const [rows, columns, energies] = [to - from, count, count].map((length) =>
    tools.allocate(Float64Array, length),
  );
  const x = all.subarray(from * width, to * width);
  tools.kernels.transportSums(
    plan.metric,
    x,
    y,
    dimension,
    alpha,
    beta,
    a,
    b,
    1 / plan.epsilon,
    rows,
    columns,
    energies,
    entries,
  );
  return {
    rows,
    columns,
    cost: Float64Array.of(energies.reduce((sum, energy, j) => sum + b[j] * energy, 0)),
  };
}

/** K b, Kᵀ a, and the cell's share of ⟨P, C⟩. */
const sum = handler({
  schema: v.object({ type: v.literal('sum'), plan: Plan }),
  needs: ({ plan }, self) => planParts(plan, self),
  effort: planEffort,
  run: ({ plan }, inputs, tools) => pass(plan, inputs, tools, 0, sidesOf(plan.sides, tools)[0].count, null),
});
export type SumPlan = MessageOf<typeof sum>;

const showCost = handler({
  schema: v.object({ type: v.literal('show-cost'), sums: ValueName }),
  needs: ({ sums }, { index }) => partOf<ReturnType<typeof pass>>(sums, index),
  effort: () => 0,
  run: (_, { cost }) => cost,
});
export type ShowCost = MessageOf<typeof showCost>;

/** K b over a span of this cell's row, or Kᵀ a over a span of its column. */
const sumAlong = handler({
  schema: v.object({
    type: v.literal('sum-along'),
    sums: ValueName,
    field: v.picklist(['rows', 'columns']),
    ...Span.entries,
  }),
  needs({ sums, field, from, to }, self) {
    const { name } = self.group;
    const line = field === 'rows' ? Line.row(name, rowOf(self)) : Line.column(name, columnOf(self));
    return Array.from({ length: to - from }, (_, k) =>
      partOf<ReturnType<typeof pass>>(sums, line.cellAt(from + k).index),
    );
  },
  effort: (_, bytes) => bytes / 2,
  run: ({ field }, cells, tools) =>
    treeSum(
      cells.map((cell, from) => ({ from, to: from + 1, value: cell[field] })),
      tools,
    ),
});

/** Puts an entry into a descending list, after its equals. */
export function rankEntry(shares: Float64Array, targets: Float64Array, share: number, target: number): void {
  let at = shares.length - 1;
  if (!(share > shares[at])) return;
  for (; at > 0 && share > shares[at - 1]; at--)
    [shares[at], targets[at]] = [shares[at - 1], targets[at - 1]];
  [shares[at], targets[at]] = [share, target];
}

/** For some rows: K b, the same weighted by the targets' own coordinates, and the largest entries of K ⊙ b. */
const inspect = handler({
  schema: v.object({
    type: v.literal('inspect'),
    plan: Plan,
    from: Count,
    to: Count,
    top: Count,
    originals: v.nullable(ValueName),
  }),
  needs: ({ plan, originals }, self) => ({
    ...planParts(plan, self),
    y: originals === null ? null : pointsOf(plan.sides, originals, self)[1],
  }),
  effort: planEffort,
  run({ plan, from, to, top }, inputs, tools) {
    const [, { count, from: first }] = sidesOf(plan.sides, tools);
    const d = inputs.y ? plan.sides.dimension : 0;
    const [totals, moments, shares, targets] = [1, d, top, top].map((width) =>
      tools.allocate(Float64Array, (to - from) * width).fill(0),
    );
    const strip = tools.allocate<Reals>(
      realsOf(plan.sides.precision),
      Math.min(STRIP_ROWS, to - from) * count,
    );
    // The dense product's first row of weights is an offset.
    const coordinates = tools.allocate(Float64Array, (count + 1) * d).fill(0, 0, d);
    if (inputs.y) coordinates.set(inputs.y, d);
    for (let at = 0; at < to - from; at += STRIP_ROWS) {
      const rows = Math.min(STRIP_ROWS, to - from - at);
      const entries = strip.subarray(0, rows * count);
      totals.set(pass(plan, inputs, tools, from + at, from + at + rows, entries).rows, at);
      const starts = Uint32Array.from({ length: rows + 1 }, (_, row) => row * count);
      if (d > 0)
        tools.kernels.multiply(
          starts,
          null,
          entries,
          count + 1,
          coordinates,
          d,
          moments.subarray(at * d, (at + rows) * d),
        );
      for (let row = 0; top > 0 && row < rows; row++) {
        const [best, whose] = [shares, targets].map((all) =>
          all.subarray((at + row) * top, (at + row + 1) * top),
        );
        for (let j = 0; j < count; j++) {
          if (entries[row * count + j] > best[top - 1])
            rankEntry(best, whose, entries[row * count + j], first + j);
        }
      }
    }
    return { totals, moments, shares, targets };
  },
});
export type Inspect = MessageOf<typeof inspect>;
export type Inspected = ReturnType<typeof inspect.run>;

export const coupling = actorKind('coupling', [sum, showCost, sumAlong, inspect, ...costHandlers]);
