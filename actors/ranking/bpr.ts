/** log(1 + exp(−(s⁺ − s⁻))) over the drawn rows of a partition, and its gradient. */
import * as v from 'valibot';
import { cleared, concatenated } from '../../src/kernels/arrays.js';
import type { Reals } from '../../src/kernels/kernels.js';
import { lossCode } from '../../src/kernels/losses.js';
import { handler, partOf, ValueName, type MessageOf } from '../../src/runtime/actor.js';
import { GroupName } from '../../src/runtime/group.js';
import { Stride } from '../schemas.js';
import {
  ownSpan,
  partsWith,
  runHandlers,
  runsWithin,
  RowRange,
  Stack,
  stackArguments,
  type Runs,
} from './rows.js';
import type { Drawn } from './visits.js';

const LOGISTIC = lossCode('logistic');

/** The weights are the stack times `unit`. The spans are the rows that each partition's draws may have. */
const Terms = { stack: Stack, unit: v.number(), users: v.array(RowRange), items: RowRange };

/** Its runs are the gradient for the `users` and for the `items`. Its totals are the weighted loss and the weight. */
const judgePairs = handler({
  schema: v.object({ type: v.literal('judge-pairs'), drawn: ValueName, size: Stride, ...Terms }),
  needs: ({ stack, drawn, users, items }, { index }) => ({
    parts: partsWith(stack, users[index], items),
    drawn: partOf<Drawn>(drawn, index),
  }),
  effort: (_, bytes) => 8 * bytes,
  run(
    { stack, unit, size, ...reach },
    { parts, drawn: { users, items, weights } },
    { index, allocate, kernels },
  ): Runs {
    const model = stackArguments(stack, parts);
    const [margins, targets, slopes] = [0, 1, 2].map(() => allocate(Float64Array, users.length));
    kernels.pairScores(...model, users, items, margins, unit);
    for (let positive = 0; positive < margins.length; positive += size)
      for (let row = positive + size - 1; row >= positive; row--)
        margins[row] = margins[positive] - margins[row];
    const totals = new Float64Array(2);
    kernels.loss(LOGISTIC, targets.fill(1), weights, margins, null, 0, totals, slopes, null);
    totals[1] = 0;
    for (let positive = 0; positive < slopes.length; positive += size) {
      for (let row = positive + 1; row < positive + size; row++) {
        slopes[positive] += slopes[row];
        slopes[row] = -slopes[row];
        totals[1] += weights[row];
      }
    }
    const [ofUsers, ofItems] = [reach.users[index], reach.items].map(([first, beyond]) => ({
      first,
      rows: cleared(allocate(Float64Array, (beyond - first) * stack.shape.stride)),
    }));
    kernels.pairGradient(
      ...model,
      users,
      items,
      slopes,
      ofUsers.first,
      ofUsers.rows,
      ofItems.first,
      ofItems.rows,
      unit,
    );
    return { runs: { users: ofUsers, items: ofItems }, totals };
  },
});
export type JudgePairs = MessageOf<typeof judgePairs>;

/** A block of the objective's gradient in the stack: the penalty's, and then the partitions' in their order. */
const sumPairGradients = handler({
  schema: v.object({
    type: v.literal('sum-pair-gradients'),
    partitions: GroupName,
    judged: ValueName,
    totalWeight: v.number(),
    l2: v.number(),
    ...Terms,
  }),
  needs: ({ stack: { vector, shape }, partitions, judged, users, items }, self) => ({
    own: partOf<Reals>(vector, self.index),
    runs: Object.entries({ users, items: users.map(() => items) }).flatMap(([run, spans]) =>
      runsWithin(ownSpan(shape, self), spans, partitions, judged, run, shape.stride),
    ),
  }),
  run({ stack: { shape }, unit, l2, totalWeight }, { own, runs }, tools) {
    const { allocate, kernels } = tools;
    const [out, [start]] = [cleared(allocate(Float64Array, own.length)), ownSpan(shape, tools)];
    kernels.addScaled(out, concatenated(Float64Array, [own], allocate), l2 * unit * unit);
    for (const { first, rows } of totalWeight > 0 ? runs : []) {
      const at = (first - start) * shape.stride;
      kernels.addScaled(out.subarray(at, at + rows.length), rows as Float64Array, unit / totalWeight);
    }
    return out;
  },
});
export type SumPairGradients = MessageOf<typeof sumPairGradients>;

export const bprHandlers = { ofShards: [judgePairs, ...runHandlers], ofBlocks: [sumPairGradients] };
