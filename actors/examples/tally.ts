/** Which classes a partition's rows are of, and which they are taken for. */
import * as v from 'valibot';
import { concatenated, firstAtLeast } from '../../src/kernels/arrays.js';
import { Count, handler, partOf, partsOf, ValueName, type MessageOf } from '../../src/runtime/actor.js';

/** With one score, `targets` still has two numbers for each row. */
const Rows = { targets: ValueName, scores: ValueName, weights: ValueName };

/**
 * By weight, for each class: the rows that are of it, those taken for it, and those that are both. Then, if it is wanted,
 * the confusion matrix. A row with several labels is of the class that it is taken for, or else of the one with most weight.
 */
const tallyClasses = handler({
  schema: v.object({
    type: v.literal('tally-classes'),
    ...Rows,
    ties: v.array(Count),
    withMatrix: v.boolean(),
  }),
  needs: ({ targets, scores, weights }, { index }) =>
    [targets, scores, weights].map((name) => partOf<Float64Array>(name, index)),
  effort: (_, bytes) => 4 * bytes,
  run({ ties, withMatrix }, [targets, scores, weights]) {
    const classes = ties.length;
    const totals = new Float64Array((3 + (withMatrix ? classes : 0)) * classes);
    const scoreOf = (row: number, k: number) =>
      scores.length === targets.length ? scores[row * classes + k] : k && scores[row];
    weights.forEach((weight, row) => {
      const first = row * classes;
      let [taken, own] = [ties[0], 0];
      for (let k = 1; k < classes; k++) {
        if (scoreOf(row, ties[k]) > scoreOf(row, taken)) taken = ties[k];
        if (targets[first + k] > targets[first + own]) own = k;
      }
      if (targets[first + taken] > 0) own = taken;
      totals[classes + taken] += weight;
      if (targets[first + own] === 0) return;
      totals[own] += weight;
      if (own === taken) totals[2 * classes + own] += weight;
      if (withMatrix) totals[(3 + own) * classes + taken] += weight;
    });
    return totals;
  },
});
export type TallyClasses = MessageOf<typeof tallyClasses>;

/** The area under the curve of two classes, where a pair of rows counts by the product of their weights. One actor has all the rows. */
const weightedArea = handler({
  schema: v.object({ type: v.literal('weighted-area'), ...Rows, partitions: Count }),
  needs: ({ targets, scores, weights, partitions }) =>
    [targets, scores, weights].map((name) => partsOf<Float64Array>(name, partitions)),
  effort: (_, bytes) => 16 * bytes,
  run(_, inputs, { allocate, kernels }) {
    const [targets, scores, weights] = inputs.map((parts) => concatenated(Float64Array, parts, allocate));
    const [sorted, atRank] = [
      allocate(Float64Array, scores.length),
      allocate(Float64Array, 2 * scores.length).fill(0),
    ];
    sorted.set(scores);
    kernels.sort(sorted);
    scores.forEach((score, row) => {
      const [isSmaller, isLarger] = [targets[2 * row] > 0, targets[2 * row + 1] > 0];
      if (isSmaller !== isLarger) atRank[2 * firstAtLeast(sorted, score) + Number(isLarger)] += weights[row];
    });
    let [area, smaller, larger] = [0, 0, 0];
    for (let at = 0; at < atRank.length; at += 2) {
      area += atRank[at + 1] * (smaller + atRank[at] / 2);
      smaller += atRank[at];
      larger += atRank[at + 1];
    }
    return smaller * larger > 0 ? area / smaller / larger : null;
  },
});
export type WeightedArea = MessageOf<typeof weightedArea>;

export const tallyHandlers = [tallyClasses, weightedArea];
