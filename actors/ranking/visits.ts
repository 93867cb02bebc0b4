/** Shard actors keep the positive examples of a partition, and make the rows of each visit from them. */
import * as v from 'valibot';
import { concatenated } from '../../src/kernels/arrays.js';
import { seedOfStep, uniform } from '../../src/kernels/random.js';
import type { IndexedTexts } from '../../src/formats/texts.js';
import { Count, handler, partOf, ValueName, type MessageOf } from '../../src/runtime/actor.js';
import { Spread } from '../shard/deal.js';
import { pairsBetween } from '../shard/pairs-by-user.js';
import type { Pairs } from '../shard/pairs.js';
import { drawMissing, drawWith } from './samplers.js';

const DRAW_EFFORT_PER_ROW = 512;

/** The examples [from, to) are the shard's own, and [first, beyond) extends those to whole users. */
const PairExtent = v.object({ first: Count, from: Count, to: Count, beyond: Count });
export type PairExtent = v.InferOutput<typeof PairExtent>;

type Positives = Pairs & { extent: PairExtent };

/** The pairs are sorted by user and then by item. Their weights, if they have any, are their strengths. */
export const holdPositives = handler({
  schema: v.object({
    type: v.literal('hold-positives'),
    pairs: Spread,
    extents: v.array(PairExtent),
    typicalWeight: v.optional(v.number()),
  }),
  needs(message, { index }) {
    const { first, beyond } = message.extents[index];
    return pairsBetween(message, first, beyond);
  },
  run({ extents, typicalWeight }, pieces, { index, allocate }): Positives {
    const listOf = (name: keyof Pairs) => pieces.flatMap((piece) => piece[name] ?? []);
    return {
      extent: extents[index],
      users: concatenated(Uint32Array, listOf('users'), allocate),
      items: concatenated(Uint32Array, listOf('items'), allocate),
      ...(typicalWeight && { weights: concatenated(Float32Array, listOf('weights'), allocate) }),
    };
  },
});
export type HoldPositives = MessageOf<typeof holdPositives>;

/**
 * Groups of rows, each a positive example and then its negatives, as the model's rows of their users and items. A
 * negative's weight is its share of its positive's. Every other weight is 0, as of the rows that fill a group up.
 */
export interface Drawn {
  users: Uint32Array;
  items: Uint32Array;
  weights: Float64Array;
}

/** The rows of a visit, for at most `groups` of the partition's examples. */
export const drawRows = handler({
  schema: v.object({
    type: v.literal('draw-rows'),
    positives: ValueName,
    users: Count,
    items: Count,
    groups: Count,
    negatives: Count,
    sampler: v.nullable(v.string()),
    /** The IDs of the users and of the items. */
    catalogue: ValueName,
    seed: Count,
    visit: Count,
    batches: Count,
  }),
  needs: ({ positives, sampler, catalogue }, { index }) => ({
    positives: partOf<Positives>(positives, index),
    ids: sampler === null ? null : partOf<IndexedTexts[]>(catalogue, 0),
  }),
  effort: ({ sampler, groups, negatives }) =>
    sampler === null ? DRAW_EFFORT_PER_ROW * groups * negatives : Infinity,
  run(message, { positives: { extent, users, items, weights: strengths }, ids }, tools): Drawn {
    const { groups, negatives, sampler, visit, batches } = message;
    const size = 1 + negatives;
    const [rowUsers, rowItems] = [0, 1].map(() => tools.allocate(Uint32Array, groups * size));
    const weights = tools.allocate(Float64Array, groups * size);
    let rows = 0;
    const add = (user: number, item: number, weight: number) => {
      rowUsers[rows] = 1 + user;
      rowItems[rows] = 1 + message.users + item;
      weights[rows++] = weight;
    };
    const visitSeed = seedOfStep(message.seed, visit);
    let [exampleSeed, draws] = [0, 0];
    const random = () => uniform(exampleSeed, draws++);
    const chance = { count: negatives, random, add };
    const draw =
      sampler !== null && ids ? drawWith(sampler, ids, chance, tools) : drawMissing(message.items, chance);

    let [holder, from, to] = [-1, 0, 0];
    const first = extent.from + ((visit + batches - (extent.from % batches)) % batches);
    for (let example = first; example < extent.to; example += batches) {
      const at = example - extent.first;
      if (users[at] !== holder) {
        holder = users[at];
        for (from = to; users[from] < holder;) from++;
        for (to = at; to < users.length && users[to] === holder;) to++;
      }
      exampleSeed = seedOfStep(visitSeed, example);
      draws = 0;
      const positive = rows;
      add(holder, items[at], 0);
      draw(holder, items[at], items, from, to);
      let total = 0;
      for (let row = positive; row < rows; row++) total += weights[row];
      for (let row = positive; row < rows; row++)
        weights[row] = (weights[row] / total) * (strengths?.[at] ?? 1);
      while (rows < positive + size) add(holder, items[at], 0);
      if (total === 0) rows = positive;
    }
    return {
      users: rowUsers.subarray(0, rows),
      items: rowItems.subarray(0, rows),
      weights: weights.subarray(0, rows),
    };
  },
});
export type DrawRows = MessageOf<typeof drawRows>;
