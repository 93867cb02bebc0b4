/** log(1 + exp(−(s⁺ − s⁻))) over the drawn rows of a partition, and its gradient. */
import * as v from 'valibot';
import { cleared } from '../../src/kernels/arrays.js';
import { lossCode } from '../../src/kernels/losses.js';
import { handler, partOf, ValueName, type MessageOf } from '../../src/runtime/actor.js';
import { GroupName } from '../../src/runtime/group.js';
import { Shape, Stride } from '../schemas.js';
import { ownSpan, partsWith, runHandlers, runsWithin, Span, Stack, stackArguments, type Runs } from './rows.js';
import type { Drawn } from './visits.js';

const LOGISTIC = lossCode('logistic', { quantile: 0.5, smoothing: 0 });

/** The rows that each partition's draws may have. */
const Reach = { users: v.array(Span), items: Span };

/** Its runs are the gradient for the `users` and for the `items`. Its totals are the weighted loss and the weight. */
const judgePairs = handler({
  schema: v.object({ type: v.literal('judge-pairs'), stack: Stack, drawn: ValueName, size: Stride, ...Reach }),
  needs: ({ stack, drawn, users, items }, { index }) => ({
    parts: partsWith(stack, users[index], items),
    drawn: partOf<Drawn>(drawn, index),
  }),
  effort: (_, bytes) => 8 * bytes,
  run({ stack, size, ...reach }, { parts, drawn: { users, items, weights } }, { index, allocate, kernels }): Runs {
    const model = stackArguments(stack, parts);
    const [margins, targets, slopes] = [0, 1, 2].map(() => allocate(Float64Array, users.length));
    kernels.pairScores(...model, users, items, margins);
    for (let positive = 0; positive < margins.length; positive += size)
      for (let row = positive + size - 1; row >= positive; row--) margins[row] = margins[positive] - margins[row];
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
    kernels.pairGradient(...model, users, items, slopes, ofUsers.first, ofUsers.rows, ofItems.first, ofItems.rows);
    return { runs: { users: ofUsers, items: ofItems }, totals };
  },
});
export type JudgePairs = MessageOf<typeof judgePairs>;

/** A block of the sum of the partitions' gradients, which are added in their order. */
const sumPairGradients = handler({
  schema: v.object({
    type: v.literal('sum-pair-gradients'),
    shape: Shape,
    partitions: GroupName,
    judged: ValueName,
    ...Reach,
  }),
  needs: ({ shape, partitions, judged, users, items }, self) =>
    Object.entries({ users, items: users.map(() => items) }).flatMap(([run, spans]) =>
      runsWithin(ownSpan(shape, self), spans, partitions, judged, run, shape.stride),
    ),
  run({ shape }, runs, tools) {
    const [start, end] = ownSpan(shape, tools);
    const out = cleared(tools.allocate(Float64Array, (end - start) * shape.stride));
    for (const { first, rows } of runs) {
      const at = (first - start) * shape.stride;
      const own = out.subarray(at, at + rows.length);
      tools.kernels.add(own, rows, own);
    }
    return out;
  },
});
export type SumPairGradients = MessageOf<typeof sumPairGradients>;

export const bprHandlers = { ofShards: [judgePairs, ...runHandlers], ofBlocks: [sumPairGradients] };
