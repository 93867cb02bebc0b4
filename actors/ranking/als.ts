/** Alternating least squares. Each solver actor owns a range of the users or of the items, and the pairs that they are in. */
import * as v from 'valibot';
import { cleared, copyInto, firstAtLeast } from '../../src/kernels/arrays.js';
import { realsOf, rowStart, type Reals } from '../../src/kernels/kernels.js';
import { gramOfFactors } from '../../src/ranking/gram.js';
import { Count, handler, partOf, partsOf, ValueName, type MessageOf } from '../../src/runtime/actor.js';
import { GroupName, rangeStart } from '../../src/runtime/group.js';
import { allocatePart } from '../block/arithmetic.js';
import { Shape } from '../schemas.js';
import { Spread } from '../shard/deal.js';
import { pairsBetween, sharesOfRange, sortedBy } from '../shard/pairs-by-user.js';
import {
  overlapOf,
  ownSpan,
  partsWith,
  runHandlers,
  runsWithin,
  RowRange,
  Stack,
  stackArguments,
  type Runs,
} from './rows.js';

const effort = (_: unknown, bytes: number) => 8 * bytes;
const ByUser = { pairs: Spread, typicalWeight: v.optional(v.number()) };

/** A shard's pairs, by the solver that owns their item. Solver k has the items from `edges[k]` on. */
const sortByItem = handler({
  schema: v.object({ type: v.literal('sort-by-item'), ...ByUser, edges: v.array(Count) }),
  needs: (message, { index }) =>
    pairsBetween(message, message.pairs.firstRows[index], message.pairs.firstRows[index + 1]),
  effort,
  run({ edges }, pieces, { allocate }) {
    const keys = pieces.map(({ items }) => items.map((item) => firstAtLeast(edges, item + 1) - 1));
    return sortedBy(pieces, keys, edges.length - 1, allocate);
  },
});
export type SortByItem = MessageOf<typeof sortByItem>;

/** For each of a solver's rows, the rows of the other side that it is paired with. */
interface Lists {
  starts: Uint32Array;
  others: Uint32Array;
  strengths: Float32Array | null;
}

const holdLists = handler({
  schema: v.object({
    type: v.literal('hold-lists'),
    /** Solver k has the users or items from `edges[k]` on. */
    edges: v.array(Count),
    firstOther: Count,
    from: v.variant('side', [
      v.object({ side: v.literal('users'), ...ByUser, firstPairs: v.array(Count) }),
      v.object({ side: v.literal('items'), shards: GroupName, sorted: ValueName }),
    ]),
  }),
  needs: ({ from }, { group, index }) =>
    from.side === 'users'
      ? pairsBetween(from, from.firstPairs[index], from.firstPairs[index + 1])
      : sharesOfRange(from.shards, from.sorted, index, group.size),
  effort,
  run({ edges, firstOther, from: { side } }, pieces, { index, allocate }): Lists {
    const keys = pieces.map((piece) => piece[side].map((own) => own - edges[index]));
    const filled = pieces.filter(({ items }) => items.length > 0);
    const { starts, weights, ...sorted } = sortedBy(
      filled,
      keys.filter(({ length }) => length > 0),
      edges[index + 1] - edges[index],
      allocate,
    );
    const others = side === 'users' ? sorted.items : sorted.users;
    for (let at = 0; at < others.length; at++) others[at] += firstOther;
    return { starts, others, strengths: (weights as Float32Array | undefined) ?? null };
  },
});
export type HoldLists = MessageOf<typeof holdLists>;

/** YᵀY, packed, for a block's share of these rows. */
const gramOfRows = handler({
  schema: v.object({ type: v.literal('gram-of-rows'), stack: Stack, span: RowRange }),
  needs: ({ stack, span }, self) =>
    overlapOf(span, ownSpan(stack.shape, self)) && partOf<Reals>(stack.vector, self.index),
  effort: ({ stack }, bytes) => (bytes * stack.shape.stride) / 16,
  run({ stack: { shape }, span }, part, tools) {
    const [{ stride }, own] = [shape, ownSpan(shape, tools)];
    const shared = overlapOf(span, own);
    if (!part || !shared) return new Float64Array(0);
    const [from, to] = shared.map((row) => row - own[0]);
    return gramOfFactors(tools.kernels, part.subarray(from * stride, to * stride), stride);
  },
});
export type GramOfRows = MessageOf<typeof gramOfRows>;

interface Shared {
  /** YᵀY + λI, of the factors alone. */
  gram: Float64Array;
  /** λ Σ ‖y‖² */
  penalty: number;
}

const sumGrams = handler({
  schema: v.object({
    type: v.literal('sum-grams'),
    grams: ValueName,
    blocks: Count,
    rank: Count,
    ridge: v.number(),
  }),
  needs: ({ grams, blocks }) => partsOf<Float64Array>(grams, blocks),
  run({ rank, ridge }, parts, { allocate }): Shared {
    const gram = allocate(Float64Array, rank * rank).fill(0);
    for (const packed of parts.filter(({ length }) => length > 0))
      for (let i = 0; i < rank; i++)
        for (let j = 0; j <= i; j++) gram[j * rank + i] = gram[i * rank + j] += packed[rowStart(i) + j];
    let squares = 0;
    for (let at = 0; at < gram.length; at += rank + 1) {
      squares += gram[at];
      gram[at] += ridge;
    }
    return { gram, penalty: ridge * squares };
  },
});
export type SumGrams = MessageOf<typeof sumGrams>;

/** Its runs are the `factors`, and the `norms` of their gradients before the steps. Its totals add up to the objective. */
const solveFactors = handler({
  schema: v.object({
    type: v.literal('solve-factors'),
    stack: Stack,
    spans: v.array(RowRange),
    otherSide: RowRange,
    lists: ValueName,
    shared: ValueName,
    confidence: v.number(),
    steps: Count,
    /** Of each solver, in multiplications. */
    work: v.number(),
  }),
  needs: ({ stack, spans, otherSide, lists, shared }, { index }) => ({
    parts: partsWith(stack, spans[index], otherSide),
    lists: partOf<Lists>(lists, index),
    shared: partOf<Shared>(shared, 0),
  }),
  effort: ({ work }) => work,
  run({ stack, spans, confidence, steps }, { parts, lists, shared }, { index, allocate, kernels }): Runs {
    const [[first, beyond], { length, stride, precision }] = [spans[index], stack.shape];
    const rows = allocate<Reals>(realsOf(precision), (beyond - first) * stride);
    parts.forEach((part, block) => {
      const [start, end] = [block, block + 1].map((each) => rangeStart(length, stack.blocks, each));
      const [from, to] = overlapOf([start, end], spans[index]) ?? [];
      if (part && from !== undefined && to !== undefined)
        copyInto(
          rows,
          part.subarray((from - start) * stride, (to - start) * stride),
          (from - first) * stride,
        );
    });
    const [norms, totals] = [allocate(Float64Array, beyond - first), new Float64Array(1)];
    const { starts, others, strengths } = lists;
    const model = stackArguments(stack, parts);
    kernels.solveFactors(
      ...model,
      shared.gram,
      starts,
      others,
      strengths,
      confidence,
      steps,
      rows,
      norms,
      totals,
    );
    if (index === 0) totals[0] += shared.penalty;
    return { runs: { factors: { first, rows }, norms: { first, rows: norms } }, totals };
  },
});
export type SolveFactors = MessageOf<typeof solveFactors>;

/** A vector with one side's rows from its solvers, and the other rows from `rest`, or else zeros. */
const takeSolved = handler({
  schema: v.object({
    type: v.literal('take-solved'),
    shape: Shape,
    rest: v.nullable(ValueName),
    solvers: GroupName,
    spans: v.array(RowRange),
    solved: ValueName,
    run: v.picklist(['factors', 'norms']),
  }),
  needs: ({ shape, rest, solvers, spans, solved, run }, self) => ({
    rest: rest === null ? null : partOf<Reals>(rest, self.index),
    runs: runsWithin(ownSpan(shape, self), spans, solvers, solved, run, shape.stride),
  }),
  run({ shape }, { rest, runs }, tools) {
    if (rest && runs.length === 0) return rest;
    const [out, [start]] = [allocatePart(shape, tools), ownSpan(shape, tools)];
    const isCovered = runs.reduce((count, { rows }) => count + rows.length, 0) === out.length;
    if (!isCovered) void (rest ? copyInto(out, rest) : cleared(out));
    for (const { first, rows } of runs) copyInto(out, rows, (first - start) * shape.stride);
    return out;
  },
});
export type TakeSolved = MessageOf<typeof takeSolved>;

export const alsHandlers = {
  ofShards: [sortByItem],
  ofBlocks: [holdLists, gramOfRows, sumGrams, solveFactors, takeSolved, ...runHandlers],
};
