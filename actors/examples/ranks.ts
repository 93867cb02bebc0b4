/**
 * An exact AUC with no actor holding all the scores. Each partition has sorted its own; then each takes one band of
 * scores from all of them, and counts the pairs inside that band.
 */
import * as v from 'valibot';
import { firstAtLeast, joined } from '../../src/kernels/arrays.js';
import {
  answerOf,
  Count,
  handler,
  isLocal,
  partOf,
  ValueName,
  type MessageOf,
} from '../../src/runtime/actor.js';
import type { Judged } from './judge.js';

const EFFORT_A_ROW = 64;

type Ranked = Pick<Judged, 'ranked'>;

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

const between = (sorted: Float64Array, low: number, high: number | null) =>
  sorted.subarray(firstAtLeast(sorted, low), high === null ? undefined : firstAtLeast(sorted, high));

const limitsOf = (edges: number[], band: number) => ({
  low: band > 0 ? edges[band - 1] : -Infinity,
  high: edges.at(band) ?? null,
});

/** For an actor on another host. */
const band = handler({
  schema: v.object({
    type: v.literal('band'),
    judged: ValueName,
    low: v.number(),
    high: v.nullable(v.number()),
  }),
  needs: ({ judged }, { index }) => partOf<Judged>(judged, index),
  effort: () => 0,
  run: ({ low, high }, { ranked }) => ({
    ranked: ranked.map((sorted) => between(sorted, low, high).slice()),
  }),
});

/** For this actor's band: negatives, positives, and the pairs in the right order, a tie counting half. */
const countPairs = handler({
  schema: v.object({
    type: v.literal('count-pairs'),
    judged: ValueName,
    edges: v.array(v.number()),
    rows: Count,
  }),
  needs({ judged, edges }, self) {
    const message = { type: 'band', judged, ...limitsOf(edges, self.index) };
    return Array.from({ length: self.group.size }, (_, index) => {
      const address = { group: self.group.name, index };
      return isLocal(self, address) ? partOf<Ranked>(judged, index) : answerOf<Ranked>(address, message);
    });
  },
  effort: ({ rows }, _, { group }) => (EFFORT_A_ROW * rows) / group.size,
  run({ edges }, partitions, { allocate, kernels, index }) {
    const { low, high } = limitsOf(edges, index);
    const [negatives, positives] = [0, 1].map((side) =>
      joined(
        partitions.map(({ ranked }) => between(ranked[side], low, high)),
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
