/** What a partition's scores make of the classes of the rows that are counted, which may be a small share of all. */
import * as v from 'valibot';
import { handler, partOf, ValueName, type MessageOf, type Tools } from '../../src/runtime/actor.js';

const EFFORT_PER_BYTE = 3;

export interface Judged {
  /** The rows, those whose highest score is of one of their labels, those with a known label, and their log loss. */
  totals: Float64Array;
  /** With one score: those of the rows of each class alone, ascending. */
  ranked: Float64Array[];
}

function rowsWhere(counted: Float64Array, { allocate }: Tools): Uint32Array {
  const rows = allocate(Uint32Array, counted.length);
  let count = 0;
  for (let row = 0; row < counted.length; row++) {
    rows[count] = row;
    count += +(counted[row] !== 0);
  }
  return rows.subarray(0, count);
}

/** With two classes, the smaller one's score is 0. */
function paired(scores: Float64Array, { allocate }: Tools): Float64Array {
  const pairs = allocate(Float64Array, 2 * scores.length);
  for (let row = 0; row < scores.length; row++) {
    pairs[2 * row] = 0;
    pairs[2 * row + 1] = scores[row];
  }
  return pairs;
}

function hitsAndKnown(scores: Float64Array, targets: Float64Array, ties: number[]): number[] {
  let [hits, known] = [0, 0];
  for (let first = 0; first < scores.length; first += ties.length) {
    let best = first + ties[0];
    let mass = 0;
    for (let k = 0; k < ties.length; k++) {
      if (scores[first + ties[k]] > scores[best]) best = first + ties[k];
      mass += targets[first + k];
    }
    if (targets[best] > 0) hits++;
    if (mass > 0) known++;
  }
  return [hits, known];
}

function rankedIn(scores: Float64Array, targets: Float64Array, side: number, { allocate, kernels }: Tools) {
  const own = allocate(Float64Array, scores.length);
  let count = 0;
  for (let row = 0; row < scores.length; row++)
    if (targets[2 * row + side] > 0 && !(targets[2 * row + 1 - side] > 0)) own[count++] = scores[row];
  kernels.sort(own.subarray(0, count));
  return own.subarray(0, count);
}

const judge = handler({
  schema: v.object({
    type: v.literal('judge'),
    counted: ValueName,
    targets: ValueName,
    scores: ValueName,
    /** Whose softmax the probabilities are, if there are several scores and the loss has a link. */
    logits: v.nullable(ValueName),
    /** The classes' places, in the order in which they win ties. */
    ties: v.array(v.number()),
  }),
  needs: ({ counted, targets, scores, logits }, { index }) =>
    [counted, targets, scores, logits ?? scores].map((name) => partOf<Float64Array>(name, index)),
  effort: (_, bytes) => EFFORT_PER_BYTE * bytes,
  run({ ties }, [counted, allTargets, allScores, allLogits], tools): Judged {
    const { allocate, kernels } = tools;
    const rows = rowsWhere(counted, tools);
    const kept = (all: Float64Array) => {
      if (rows.length === counted.length) return all;
      const stride = all.length / counted.length;
      const some = allocate(Float64Array, rows.length * stride);
      kernels.gather(all, rows, stride, some);
      return some;
    };
    const [targets, given] = [kept(allTargets), kept(allScores)];
    const isPair = given.length < targets.length;
    const scores = isPair ? paired(given, tools) : given;
    const loss = new Float64Array(2);
    kernels.softmax(targets, kept(counted), isPair ? scores : kept(allLogits), null, 0, loss, null, null);
    return {
      totals: Float64Array.of(rows.length, ...hitsAndKnown(scores, targets, ties), loss[0]),
      ranked: isPair ? [0, 1].map((side) => rankedIn(given, targets, side, tools)) : [],
    };
  },
});
export type Judge = MessageOf<typeof judge>;

const judgedTotals = handler({
  schema: v.object({ type: v.literal('judged-totals'), judged: ValueName }),
  needs: ({ judged }, { index }) => partOf<Judged>(judged, index),
  effort: () => 0,
  run: (_, { totals }) => totals,
});
export type JudgedTotals = MessageOf<typeof judgedTotals>;

export const judgeHandlers = [judge, judgedTotals];
