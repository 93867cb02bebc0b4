/** How shards bring each user's pairs together, and hand them on. */
import * as v from 'valibot';
import { firstAtLeast } from '../../src/kernels/arrays.js';
import type { Reals } from '../../src/kernels/kernels.js';
import { shuffle, startStream, uniform } from '../../src/kernels/random.js';
import { typeOf, type Allocate, type ArrayType } from '../../src/kernels/typed-arrays.js';
import { answerOf, Count, handler, partOf, ValueName, type MessageOf } from '../../src/runtime/actor.js';
import { groupNamed, GroupName, rangeIndexOf, rangeOf } from '../../src/runtime/group.js';
import { rowsBetween, type Spread } from './deal.js';
import type { Pairs } from './pairs.js';

const effort = (_: unknown, bytes: number) => 8 * bytes;

/** Those with key k lie from `starts[k]` to `starts[k + 1]`. */
export type SortedPairs = Pairs & { starts: Uint32Array };

/** By keys below `count`. Pairs with equal keys keep their order. */
export function sortedBy(
  pieces: Pairs[],
  keys: Uint32Array[],
  count: number,
  allocate: Allocate,
): SortedPairs {
  const starts = allocate(Uint32Array, count + 1).fill(0);
  for (const own of keys) for (let row = 0; row < own.length; row++) starts[own[row] + 1]++;
  for (let key = 0; key < count; key++) starts[key + 1] += starts[key];
  const [users, items] = [allocate(Uint32Array, starts[count]), allocate(Uint32Array, starts[count])];
  const [like, next] = [pieces.at(0)?.weights, new Uint32Array(starts)];
  const weights = like && allocate(typeOf(like) as ArrayType<Reals>, users.length);
  pieces.forEach((piece, p) => {
    for (let row = 0, own = keys[p]; row < own.length; row++) {
      const at = next[own[row]]++;
      users[at] = piece.users[row];
      items[at] = piece.items[row];
      if (weights && piece.weights) weights[at] = piece.weights[row];
    }
  });
  return { users, items, starts, ...(weights && { weights }) };
}

/** The pairs of known users, by which of so many equal ranges of users they fall in. */
const sortPairs = handler({
  schema: v.object({ type: v.literal('sort-pairs'), pairs: ValueName, users: Count, ranges: Count }),
  needs: ({ pairs }, { index }) => partOf<Pairs>(pairs, index, 1),
  effort,
  run({ users: count, ranges }, pairs, { allocate }) {
    const keys = pairs.users.map((user) => (user < count ? rangeIndexOf(count, ranges, user) : ranges));
    return sortedBy([pairs], [keys], ranges + 1, allocate);
  },
});
export type SortPairs = MessageOf<typeof sortPairs>;

const pairsOfRange = handler({
  schema: v.object({ type: v.literal('pairs-of-range'), sorted: ValueName, range: Count, readers: Count }),
  needs: ({ sorted, readers }, { index }) => partOf<SortedPairs>(sorted, index, readers),
  effort: () => 0,
  run({ range }, { users, items, weights, starts }): Pairs {
    const [from, to] = starts.subarray(range);
    const some = { users: users.subarray(from, to), items: items.subarray(from, to) };
    return { ...some, ...(weights && { weights: weights.subarray(from, to) }) };
  },
});

/** Each shard's share of one of the ranges that they have sorted their pairs into. */
export const sharesOfRange = (shards: string, sorted: ValueName, range: number, readers: number) =>
  Array.from({ length: groupNamed(shards).size }, (_, index) =>
    answerOf<Pairs>({ group: shards, index }, { type: 'pairs-of-range', sorted, range, readers }),
  );

interface ByUser {
  firstUser: number;
  starts: Uint32Array;
  items: Uint32Array;
  weights?: Float64Array;
}

export interface UsersSummary {
  counts: Uint32Array;
  /** Of the pairs that have some weight: their number, and the sum of the logarithms of their weights. */
  weighted: number;
  logarithms: number;
}

/** With the first `kept` of its pairs. */
function summarised({ firstUser, starts, ...all }: ByUser, kept: number): ByUser & { summary: UsersSummary } {
  const [items, weights] = [all.items.subarray(0, kept), all.weights?.subarray(0, kept)];
  const counts = starts.subarray(1).map((end, k) => end - starts[k]);
  const summary = { counts, weighted: 0, logarithms: 0 };
  for (const weight of weights ?? []) {
    if (weight === 0) continue;
    summary.weighted++;
    summary.logarithms += Math.log(weight);
  }
  return { firstUser, starts, items, ...(weights && { weights }), summary };
}

/** Each actor gathers one range of users, and keeps each user's different items in ascending order. Their weights add up. */
const groupByUser = handler({
  schema: v.object({ type: v.literal('group-by-user'), sorted: ValueName, shards: GroupName, users: Count }),
  needs: ({ sorted, shards }, { group, index }) => sharesOfRange(shards, sorted, index, group.size),
  effort,
  run(message, pieces, { group, index, allocate }) {
    const [firstUser, beyond] = rangeOf(message.users, group.size, index);
    const keys = pieces.map(({ users }) => users.map((user) => user - firstUser));
    const all = sortedBy(pieces, keys, beyond - firstUser, allocate);
    const [items, starts] = [allocate(Uint32Array, all.items.length), new Uint32Array(all.starts.length)];
    const weights = all.weights && allocate(Float64Array, items.length).fill(0);
    let kept = 0;
    for (let k = 0; k + 1 < starts.length; starts[++k] = kept) {
      const [from, to] = [all.starts[k], all.starts[k + 1]];
      const own = all.items.slice(from, to).sort();
      for (let at = 0; at < own.length; at++)
        if (at === 0 || own[at] !== own[at - 1]) items[kept++] = own[at];
      for (let at = from; weights && all.weights && at < to; at++)
        weights[firstAtLeast(items, all.items[at], starts[k], kept)] += all.weights[at];
    }
    return summarised({ firstUser, starts, items, weights }, kept);
  },
});
export type GroupByUser = MessageOf<typeof groupByUser>;

/** The pairs that are held out, or the others. Each user gives that share, rounded by chance, and keeps at least one. */
const splitPairs = handler({
  schema: v.object({
    type: v.literal('split-pairs'),
    pairs: ValueName,
    share: v.number(),
    seed: Count,
    isHeld: v.boolean(),
  }),
  needs: ({ pairs }, { index }) => partOf<ByUser>(pairs, index),
  effort,
  run({ share, seed, isHeld }, { firstUser, ...all }, { allocate }) {
    const [items, starts] = [allocate(Uint32Array, all.items.length), new Uint32Array(all.starts.length)];
    const weights = all.weights && allocate(Float64Array, items.length);
    let kept = 0;
    for (let k = 0; k + 1 < starts.length; starts[++k] = kept) {
      const [from, count] = [all.starts[k], all.starts[k + 1] - all.starts[k]];
      const held = Math.min(count - 1, Math.floor(count * share + uniform(seed + 1, firstUser + k)));
      startStream(seed, firstUser + k);
      shuffle(new Uint32Array(count).map((_, at) => at)).forEach((turn, at) => {
        if (turn < held !== isHeld) return;
        if (weights && all.weights) weights[kept] = all.weights[from + at];
        items[kept++] = all.items[from + at];
      });
    }
    return summarised({ firstUser, starts, items, weights }, kept);
  },
});
export type SplitPairs = MessageOf<typeof splitPairs>;

/** What is wanted besides the items. With a typical weight, each weight w comes as its strength, log₂(1 + w / typical). */
const Wanted = { withUsers: v.boolean(), typicalWeight: v.optional(v.number()) };

/** The pairs [from, to) of the actor's range of users. */
const somePairs = handler({
  schema: v.object({ type: v.literal('pairs'), shards: ValueName, from: Count, to: Count, ...Wanted }),
  needs: ({ shards }, { index }) => partOf<ByUser>(shards, index),
  effort: ({ from, to, typicalWeight }) => (typicalWeight ? 64 : 4) * (to - from),
  run({ from, to, withUsers, typicalWeight }, { firstUser, starts, items, weights }, { allocate }): Pairs {
    const users = allocate(Uint32Array, withUsers ? to - from : 0);
    for (let k = firstAtLeast(starts, from + 1) - 1; withUsers && starts[k] < to; k++)
      users.fill(firstUser + k, Math.max(0, starts[k] - from), starts[k + 1] - from);
    const some = { users, items: items.subarray(from, to) };
    if (!weights || !typicalWeight) return some;
    const strengths = allocate(Float32Array, to - from);
    for (let at = from; at < to; at++)
      strengths[at - from] = Math.log1p(Math.min(weights[at] / typicalWeight, Number.MAX_VALUE)) / Math.LN2;
    return { ...some, weights: strengths };
  },
});
export type SomePairs = MessageOf<typeof somePairs>;

export const byUserHandlers = [sortPairs, pairsOfRange, groupByUser, splitPairs, somePairs];

/** What to ask of the shards for the pairs [from, to), with their users. */
export const pairsBetween = (
  { pairs, typicalWeight }: { pairs: Spread; typicalWeight?: number },
  from: number,
  to: number,
) =>
  rowsBetween<Pairs>(pairs, from, to, {
    type: 'pairs',
    withUsers: true,
    ...(typicalWeight && { typicalWeight }),
  });
