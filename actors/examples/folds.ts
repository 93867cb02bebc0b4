/**
 * Stratified folds, with no actor seeing all the labels. Rows are lined up class after class, each class shuffled, and
 * that line is dealt out. A row's place in it follows from the seed and from how many rows of its class precede it.
 */
import * as v from 'valibot';
import { shuffled } from '../../src/kernels/random.js';
import { Count, handler, partOf, ValueName, type MessageOf } from '../../src/runtime/actor.js';

const SHUFFLE_EFFORT_PER_BYTE = 20;

/** A row whose label is none of the classes is in no fold. */
const Strata = { labels: ValueName, classes: v.array(v.number()) };
const Division = v.union([v.object({ folds: Count }), v.object({ holdout: v.number() })]);
export type Division = v.InferOutput<typeof Division>;

/** How many of the line's first places a hold-out takes. */
export const heldAmong = (places: number, share: number) => Math.round(places * share);

/** A hold-out is fold 0, and leaves the other rows in none. */
export function foldAt(place: number, division: Division): number {
  if ('folds' in division) return place % division.folds;
  return heldAmong(place + 1, division.holdout) - heldAmong(place, division.holdout) - 1;
}

const strataOf = (classes: number[]) => new Map(classes.map((label, stratum) => [label, stratum]));

export const countStrata = handler({
  schema: v.object({ type: v.literal('count-strata'), ...Strata }),
  needs: ({ labels }, { index }) => partOf<Float64Array>(labels, index),
  run({ classes }, labels) {
    const [strata, counts] = [strataOf(classes), new Float64Array(classes.length)];
    for (const label of labels) {
      const stratum = strata.get(label);
      if (stratum !== undefined) counts[stratum]++;
    }
    return counts;
  },
});
export type CountStrata = MessageOf<typeof countStrata>;

/** Each row's fold, or −1. */
export const dealFolds = handler({
  schema: v.object({
    type: v.literal('deal-folds'),
    ...Strata,
    /** For each partition, the rows of each class that come before it; and last, all the rows of each class. */
    before: v.instance(Float64Array),
    division: Division,
    seed: Count,
  }),
  needs: ({ labels }, { index }) => partOf<Float64Array>(labels, index),
  effort: (_, bytes) => SHUFFLE_EFFORT_PER_BYTE * bytes,
  run({ classes, before, division, seed }, labels, { index, allocate }) {
    const strata = strataOf(classes);
    const seen = before.slice(index * classes.length, (index + 1) * classes.length);
    const sizes = before.subarray(-classes.length);
    const firsts = [0];
    for (const size of sizes) firsts.push(firsts[firsts.length - 1] + size);
    const folds = allocate(Float64Array, labels.length);
    labels.forEach((label, row) => {
      const k = strata.get(label);
      folds[row] =
        k === undefined ? -1 : foldAt(firsts[k] + shuffled(seed, k, sizes[k], seen[k]++), division);
    });
    return folds;
  },
});
export type DealFolds = MessageOf<typeof dealFolds>;
