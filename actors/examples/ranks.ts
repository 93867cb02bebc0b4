/**
 * An exact AUC with no actor holding all the scores. Each partition has sorted its own; then each takes one band of
 * scores from all of them, and counts the pairs inside that band.
 */
import * as v from 'valibot';
import { firstAtLeast, joined } from '../../src/kernels/arrays.js';
import { answerOf, Count, handler, partOf, ValueName, type MessageOf } from '../../src/runtime/actor.js';
import type { Judged } from './judge.js';

const SORT_EFFORT_PER_BYTE = 8;

/** Evenly spaced scores, from which the driver picks the edges of the bands. */
const sample = handler({
  schema: v.object({ type: v.literal('sample'), judged: ValueName, count: Count }),
  needs: ({ judged }, { index }) => partOf<Judged>(judged, index),
  effort: () => 0,
  run({ count }, { ranked }) {
    const every = Math.ceil((ranked[0].length + ranked[1].length) / count) || 1;
    return ranked.flatMap((sorted) =>
      Array.from({ length: Math.ceil(sorted.length / every) }, (_, i) => sorted[i * every]),
    );
  },
});
export type SampleScores = MessageOf<typeof sample>;

const band = handler({
  schema: v.object({
    type: v.literal('band'),
    judged: ValueName,
    low: v.number(),
    high: v.nullable(v.number()),
  }),
  needs: ({ judged }, { index }) => partOf<Judged>(judged, index),
  effort: () => 0,
  run: ({ low, high }, { ranked }) =>
    ranked.map((sorted) =>
      sorted.slice(firstAtLeast(sorted, low), high === null ? undefined : firstAtLeast(sorted, high)),
    ),
});

/** For this actor's band: negatives, positives, and the pairs in the right order, a tie counting half. */
const countPairs = handler({
  schema: v.object({ type: v.literal('count-pairs'), judged: ValueName, edges: v.array(v.number()) }),
  needs({ judged, edges }, { group, index }) {
    const message = {
      type: 'band',
      judged,
      low: index > 0 ? edges[index - 1] : -Infinity,
      high: edges.at(index) ?? null,
    };
    return Array.from({ length: group.size }, (_, other) =>
      answerOf<Float64Array[]>({ group: group.name, index: other }, message),
    );
  },
  effort: (_, bytes) => SORT_EFFORT_PER_BYTE * bytes,
  run(_, bands, { allocate, kernels }) {
    const [negatives, positives] = [0, 1].map((side) =>
      joined(
        bands.map((each) => each[side]),
        allocate,
      ),
    );
    for (const scores of [negatives, positives]) kernels.sort(scores);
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

export const rankHandlers = [sample, band, countPairs];
