/** What a partition's scores make of the classes of the rows that are counted, which may be a small share of all. */
import * as v from 'valibot';
import { lossCode } from '../../src/kernels/losses.js';
import { answerOf, handler, partOf, ValueName, type MessageOf, type Tools } from '../../src/runtime/actor.js';

const EFFORT_PER_BYTE = 3;
const LOGISTIC = lossCode('logistic');

export interface Judged {
  /** The rows, those whose highest score is of one of their labels, those with a known label, 0 if every score is finite, and the log loss. */
  totals: Float64Array;
  /** With one score: those of the rows of each class alone, ascending. */
  ranked: Float64Array[];
}

const countedRows = handler({
  schema: v.object({ type: v.literal('counted-rows'), counted: ValueName }),
  needs: ({ counted }, { index }) => partOf<Float64Array>(counted, index),
  run(_, counted, { allocate }) {
    const rows = allocate(
      Uint32Array,
      counted.reduce((count, each) => count + each, 0),
    );
    for (let row = 0, next = 0; row < counted.length; row++) if (counted[row] !== 0) rows[next++] = row;
    return rows;
  },
});

/** The totals after the rows' own count. */
function ofStack(
  scores: Float64Array,
  logits: Float64Array,
  targets: Float64Array,
  ties: number[],
  tools: Tools,
) {
  let [hits, known, nothing] = [0, 0, 0];
  for (let first = 0; first < scores.length; first += ties.length) {
    let best = first + ties[0];
    let mass = 0;
    for (let k = 0; k < ties.length; k++) {
      if (scores[first + ties[k]] > scores[best]) best = first + ties[k];
      mass += targets[first + k];
      nothing += 0 * scores[first + k];
    }
    if (targets[best] > 0) hits++;
    if (mass > 0) known++;
  }
  const [loss, ones] = [
    new Float64Array(2),
    tools.allocate(Float64Array, scores.length / ties.length).fill(1),
  ];
  tools.kernels.softmax(targets, ones, logits, null, 0, loss, null, null);
  return { totals: [hits, known, nothing, loss[0]], ranked: [] };
}

/** Counts hits and known rows, and gives each row a sign and a weight for the logistic loss. */
function tallyPairs(
  scores: Float64Array,
  targets: Float64Array,
  tie: number,
  signs: Float64Array,
  weights: Float64Array,
) {
  const tally = { hits: 0, known: 0, nothing: 0, ofBoth: 0 };
  for (let row = 0; row < scores.length; row++) {
    const score = scores[row];
    const smaller = targets[2 * row];
    const larger = targets[2 * row + 1];
    tally.hits += +((score > 0 || (score === 0 && tie === 1) ? larger : smaller) > 0);
    tally.known += +(smaller + larger > 0);
    tally.nothing += 0 * score;
    signs[row] = 2 * +(larger > 0) - 1;
    weights[row] = smaller + larger;
    // A row may have both labels. The smaller class's loss is the larger's plus the score.
    tally.ofBoth += +(larger > 0) * smaller * score;
  }
  return tally;
}

/** Returns how many rows are of that class alone. */
function pickScores(scores: Float64Array, targets: Float64Array, side: number, out: Float64Array): number {
  let count = 0;
  for (let row = 0; row < scores.length; row++) {
    out[count] = scores[row];
    count += +(targets[2 * row + side] > 0) & +(targets[2 * row + 1 - side] === 0);
  }
  return count;
}

/** With two classes there is one score, and the smaller class has 0. */
function ofPairs(scores: Float64Array, targets: Float64Array, ties: number[], { allocate, kernels }: Tools) {
  const fresh = () => allocate(Float64Array, scores.length);
  const [signs, weights, loss] = [fresh(), fresh(), new Float64Array(2)];
  const { hits, known, nothing, ofBoth } = tallyPairs(scores, targets, ties[0], signs, weights);
  kernels.loss(LOGISTIC, signs, weights, scores, null, 0, loss, null, null);
  const ranked = [signs, weights].map((spare, side) =>
    spare.subarray(0, pickScores(scores, targets, side, spare)),
  );
  for (const own of ranked) kernels.sort(own);
  return { totals: [hits, known, nothing, loss[0] + ofBoth], ranked };
}

const judge = handler({
  schema: v.object({
    type: v.literal('judge'),
    counted: ValueName,
    targets: ValueName,
    scores: ValueName,
    /** Whether there is one score for two classes. */
    isPair: v.boolean(),
    /** Whose softmax the probabilities are, if there are several scores and the loss has a link. */
    logits: v.nullable(ValueName),
    /** The classes' places, in the order in which they win ties. */
    ties: v.array(v.number()),
  }),
  needs: ({ counted, targets, scores, logits }, { group, index }) => ({
    rows: answerOf<Uint32Array>({ group: group.name, index }, { type: 'counted-rows', counted }, counted),
    parts: [targets, scores, logits ?? scores].map((name) => partOf<Float64Array>(name, index)),
  }),
  effort: (_, bytes) => EFFORT_PER_BYTE * bytes,
  run({ ties, isPair }, { rows, parts: [allTargets, allScores, allLogits] }, tools): Judged {
    const { allocate, kernels } = tools;
    const length = allTargets.length / ties.length;
    const kept = (all: Float64Array) => {
      if (rows.length === length) return all;
      const stride = all.length / length;
      const some = allocate(Float64Array, rows.length * stride);
      kernels.gather(all, rows, 0, stride, some);
      return some;
    };
    const [targets, given] = [kept(allTargets), kept(allScores)];
    const { totals, ranked } = isPair
      ? ofPairs(given, targets, ties, tools)
      : ofStack(given, kept(allLogits), targets, ties, tools);
    return { totals: Float64Array.of(rows.length, ...totals), ranked };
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

export const judgeHandlers = [countedRows, judge, judgedTotals];
