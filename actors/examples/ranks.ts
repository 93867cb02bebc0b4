/**
 * An exact AUC with no actor holding all the scores. Each partition sorts its own; then each takes one band of
 * scores from all of them, and counts the pairs inside that band.
 */
import * as v from 'valibot';
import { firstAtLeast, joined } from '../../src/kernels/arrays.js';
import { answerOf, Count, handler, partOf, ValueName, type MessageOf } from '../../src/runtime/actor.js';

const SORT_EFFORT_PER_BYTE = 20;

/** The negative rows' scores and the positive rows' scores, each ascending. */
type Ranked = Float64Array[];

const rank = handler({
  schema: v.object({ type: v.literal('rank'), scores: ValueName, targets: ValueName }),
  needs: ({ scores, targets }, { index }) => [
    partOf<Float64Array>(scores, index),
    partOf<Float64Array>(targets, index),
  ],
  effort: (_, bytes) => SORT_EFFORT_PER_BYTE * bytes,
  run: (_, [scores, targets]): Ranked =>
    [-1, 1].map((target) => scores.filter((_, i) => targets[i] === target).sort()),
});
export type Rank = MessageOf<typeof rank>;

/** Evenly spaced scores, from which the driver picks the edges of the bands. */
const sample = handler({
  schema: v.object({ type: v.literal('sample'), ranked: ValueName, every: Count }),
  needs: ({ ranked }, { index }) => partOf<Ranked>(ranked, index),
  run: ({ every }, ranked) => ranked.flatMap((sorted) => [...sorted.filter((_, i) => i % every === 0)]),
});
export type Sample = MessageOf<typeof sample>;

const band = handler({
  schema: v.object({
    type: v.literal('band'),
    ranked: ValueName,
    low: v.number(),
    high: v.nullable(v.number()),
  }),
  needs: ({ ranked }, { index }) => partOf<Ranked>(ranked, index),
  effort: () => 0,
  run: ({ low, high }, ranked): Ranked =>
    ranked.map((sorted) =>
      sorted.slice(firstAtLeast(sorted, low), high === null ? undefined : firstAtLeast(sorted, high)),
    ),
});

/** For this actor's band: negatives, positives, and the pairs in the right order, a tie counting half. */
const countPairs = handler({
  schema: v.object({ type: v.literal('count-pairs'), ranked: ValueName, edges: v.array(v.number()) }),
  needs({ ranked, edges }, { group, index }) {
    const message = {
      type: 'band',
      ranked,
      low: index > 0 ? edges[index - 1] : -Infinity,
      high: edges.at(index) ?? null,
    };
    return Array.from({ length: group.size }, (_, other) =>
      answerOf<Ranked>({ group: group.name, index: other }, message),
    );
  },
  effort: (_, bytes) => SORT_EFFORT_PER_BYTE * bytes,
  run(_, bands, { allocate }) {
    const [negatives, positives] = [0, 1].map((side) =>
      joined(
        bands.map((each) => each[side]),
        allocate,
      ).sort(),
    );
    let [below, notAbove, pairs] = [0, 0, 0];
    for (const score of positives) {
      while (below < negatives.length && negatives[below] < score) below++;
      while (notAbove < negatives.length && negatives[notAbove] <= score) notAbove++;
      pairs += (below + notAbove) / 2;
    }
    return { negatives: negatives.length, positives: positives.length, pairs };
  },
});
export type CountPairs = MessageOf<typeof countPairs>;
export type PairCounts = ReturnType<typeof countPairs.run>;

export const rankHandlers = [rank, sample, band, countPairs];
