/** A coupling actor owns one cell of the plan: a source partition × a target partition. */
import * as v from 'valibot';
import { actorKind, Count, handler, partOf, ValueName, type MessageOf } from '../../src/runtime/actor.js';
import { columnOf, Line, rowOf, Span } from '../cell/lines.js';
import { treeSum } from '../cell/slices.js';
import { costHandlers } from './costs.js';
import { heavyEntries } from './heavy-entries.js';
import { inspect } from './inspect.js';
import { exponentsOf, pairsOf, Plan, planEffort, planNeeds, weightedExponentsOf } from './plan.js';

/** K b, Kᵀ a, and the cell's share of ⟨P, C⟩. */
const sum = handler({
  schema: v.object({ type: v.literal('sum'), plan: Plan }),
  needs: planNeeds,
  effort: planEffort,
  run({ plan }, inputs, tools) {
    const pairs = pairsOf(plan, inputs, tools);
    const { a, b } = pairs;
    const [rows, columns, energies] = [a, b, b].map(({ length }) => tools.allocate(Float64Array, length));
    tools.kernels.transportSums(...weightedExponentsOf(plan, pairs), rows, columns, energies, null);
    const cost = Float64Array.of(energies.reduce((total, energy, j) => total + b[j] * energy, 0));
    return { rows, columns, cost };
  },
});
export type SumPlan = MessageOf<typeof sum>;
type Sums = ReturnType<typeof sum.run>;

const showCost = handler({
  schema: v.object({ type: v.literal('show-cost'), sums: ValueName }),
  needs: ({ sums }, { index }) => partOf<Sums>(sums, index),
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
    return Array.from({ length: to - from }, (_, k) => partOf<Sums>(sums, line.cellAt(from + k).index));
  },
  effort: (_, bytes) => bytes / 2,
  run: ({ field }, cells, tools) =>
    treeSum(
      cells.map((cell, from) => ({ from, to: from + 1, value: cell[field] })),
      tools,
    ),
});

/** The largest exponent in the cell, for each point of one side. */
const peaks = handler({
  schema: v.object({ type: v.literal('peaks'), plan: Plan, side: Count }),
  needs: planNeeds,
  effort: planEffort,
  run({ plan, side }, inputs, tools) {
    const pairs = pairsOf(plan, inputs, tools, side);
    const out = tools.allocate(Float64Array, pairs.a.length);
    tools.kernels.transportPeaks(...exponentsOf(plan, pairs), out);
    return out;
  },
});
export type Peaks = MessageOf<typeof peaks>;

/** The plan's mass between each of the cell's source clusters and each of its target clusters. */
const clusterPlan = handler({
  schema: v.object({ type: v.literal('cluster-plan'), plan: Plan, runs: v.array(Count) }),
  needs: planNeeds,
  effort: planEffort,
  run({ plan, runs: [rowRun, columnRun] }, inputs, tools) {
    const pairs = pairsOf(plan, inputs, tools);
    const size = Math.ceil(pairs.a.length / rowRun) * Math.ceil(pairs.b.length / columnRun);
    const out = tools.allocate(Float64Array, size);
    tools.kernels.transportClusters(...weightedExponentsOf(plan, pairs), rowRun, columnRun, out);
    return out;
  },
});
export type ClusterPlan = MessageOf<typeof clusterPlan>;

export const coupling = actorKind('coupling', [
  sum,
  showCost,
  sumAlong,
  peaks,
  clusterPlan,
  heavyEntries,
  inspect,
  ...costHandlers,
]);
