/** Answers questions on a model's weights, with users and items by their numbers. A host and a `Model` both use this. */
import * as v from 'valibot';
import { rowIn, type StackArguments } from '../kernels/factors.js';
import type { Kernels } from '../kernels/kernels.js';
import type { Allocate } from '../kernels/typed-arrays.js';
import { normOfFactors, offerItems, Shortlist, type Best, type ItemIndex } from './best.js';
import { foldIn } from './fold-in.js';
import type { Ranking } from './sides.js';

const Numbers = v.custom<Uint32Array>((given) => given instanceof Uint32Array);

/** Asker k has the `items` from `starts[k]` to `starts[k + 1]`, ascending. */
export const Lists = v.object({ starts: Numbers, items: Numbers });
export type Lists = v.InferOutput<typeof Lists>;

export const listOf = ({ starts, items }: Lists, asker: number) =>
  items.subarray(starts[asker], starts[asker + 1]);

export const Question = v.object({
  /** Some of the model's users; a new user; or the one item that others are to be like. */
  about: v.union([Numbers, v.picklist(['newcomer', 'item'])]),
  had: Lists,
  top: v.number(),
  only: v.nullable(Numbers),
  exclude: Numbers,
});
export type Question = v.InferOutput<typeof Question>;

export interface Recommender {
  stack: StackArguments;
  ranking: Ranking;
  index(): ItemIndex;
  /** As `gramOfItems` gives it. */
  gram(): Float64Array;
  kernels: Kernels;
  allocate: Allocate;
}

function allowedBy({ only, exclude }: Question, items: number): Uint8Array | null {
  if (!only && exclude.length === 0) return null;
  const isAllowed = new Uint8Array(items).fill(Number(!only));
  for (const item of only ?? []) isAllowed[item] = 1;
  for (const item of exclude) isAllowed[item] = 0;
  return isAllowed;
}

/** By the cosine between their factors, which is 0 if either has none. */
function offerSimilar({ stack, ranking }: Recommender, item: number, list: Shortlist): void {
  const own = rowIn(stack, ranking.firstItem + item);
  const length = normOfFactors(own);
  for (let other = 0; other < ranking.items; other++) {
    const row = rowIn(stack, ranking.firstItem + other);
    let product = 0;
    for (let k = 1; k < row.length; k++) product += own[k] * row[k];
    list.offer(other, product / length / normOfFactors(row) || 0);
  }
}

/** A list for each asker. */
export function answer(recommender: Recommender, question: Question): Best[] {
  const [{ stack, ranking, kernels }, { about, had, top }] = [recommender, question];
  const isAllowed = allowedBy(question, ranking.items);
  const lists = Array.from(
    had.starts.subarray(1),
    (_, asker) => new Shortlist(top, listOf(had, asker), isAllowed),
  );
  if (about === 'item') offerSimilar(recommender, had.items[0], lists[0]);
  else {
    const users =
      about === 'newcomer'
        ? [foldIn(kernels, stack, ranking, had.items, () => recommender.gram())]
        : Array.from(about, (user) => rowIn(stack, ranking.firstUser + user));
    offerItems(recommender.index(), users, lists, recommender);
  }
  return lists.map(({ best }) => best);
}
