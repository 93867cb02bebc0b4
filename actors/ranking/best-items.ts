/** Scores every item for some users, and keeps the best of those that each did not have. */
import * as v from 'valibot';
import { concatenated } from '../../src/kernels/arrays.js';
import { Count, handler, partsOf, ValueName, type MessageOf, type Tools } from '../../src/runtime/actor.js';
import { Stride } from '../schemas.js';

const SCORES_AT_ONCE = 1 << 18;

const Query = v.object({
  /** A model's weights, in so many blocks. */
  weights: ValueName,
  blocks: Count,
  stride: Stride,
  users: Count,
  items: Count,
  top: Count,
  askers: v.array(v.object({ user: Count, had: v.array(Count) })),
});
export type Query = v.InferOutput<typeof Query>;

export interface Best {
  items: number[];
  scores: number[];
}

const weightsFor = ({ weights, blocks }: Query) => partsOf<Float64Array>(weights, blocks);

/** Highest first, and the earlier item first in a tie. */
function bestOf(scores: Float64Array, top: number): Best {
  const bestAmong = (items: number[]) => items.sort((a, b) => scores[b] - scores[a] || a - b).slice(0, top);
  let [kept, bar] = [[] as number[], -Infinity];
  for (let item = 0; item < scores.length; item++) {
    if (scores[item] <= bar || kept.push(item) < 2 * top) continue;
    kept = bestAmong(kept);
    bar = scores[kept[top - 1]];
  }
  const items = bestAmong(kept);
  return { items, scores: items.map((item) => scores[item]) };
}

/** The scores are the dense product of the rows [1, w_u, v_u] with the columns [w_i, 1, v_i]. */
function answer({ stride, users, items, top, askers }: Query, parts: Float64Array[], tools: Tools): Best[] {
  const { kernels, allocate } = tools;
  const weights = concatenated(Float64Array, parts, allocate);
  const columns = allocate(Float64Array, (stride + 1) * items).fill(1);
  for (let item = 0; item < items; item++) {
    const at = (1 + users + item) * stride;
    columns[item] = weights[at];
    for (let k = 1; k < stride; k++) columns[(k + 1) * items + item] = weights[at + k];
  }
  const atOnce = Math.min(askers.length, Math.ceil(SCORES_AT_ONCE / items));
  const [rows, scores] = [allocate(Float64Array, atOnce * stride), allocate(Float64Array, atOnce * items)];
  const starts = Uint32Array.from({ length: atOnce + 1 }, (_, row) => row * stride);
  rows.fill(0);
  return askers.map(({ had }, place) => {
    const row = place % atOnce;
    if (row === 0) {
      for (const [k, { user }] of askers.slice(place, place + atOnce).entries())
        rows.set(weights.subarray((1 + user) * stride, (2 + user) * stride), k * stride);
      kernels.multiply(starts, null, rows, stride + 1, columns, items, scores);
    }
    const own = scores.subarray(row * items, (row + 1) * items);
    for (const item of had) own[item] = -Infinity;
    return bestOf(own, top);
  });
}

const effort = ({ query }: { query: Query }) => query.askers.length * query.items * query.stride;

export const bestItems = handler({
  schema: v.object({ type: v.literal('best-items'), query: Query }),
  needs: ({ query }) => weightsFor(query),
  effort,
  run: ({ query }, parts, tools) => answer(query, parts, tools),
});
export type BestItems = MessageOf<typeof bestItems>;

/** How many of the askers' best items are among those that they wanted. */
export const countWanted = handler({
  schema: v.object({ type: v.literal('count-wanted'), query: Query, wanted: v.array(v.array(Count)) }),
  needs: ({ query }) => weightsFor(query),
  effort,
  run: ({ query, wanted }, parts, tools) =>
    answer(query, parts, tools).flatMap(({ items }, k) => items.filter((item) => wanted[k].includes(item)))
      .length,
});
export type CountWanted = MessageOf<typeof countWanted>;
