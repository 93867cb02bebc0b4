/** What an independent solve makes of a run on a hard problem. */
import { train } from '#src/index';
import { lines } from '../support/data.js';
import { exported, sum } from '../support/training.js';
import {
  framed,
  inFrame,
  lossesOf,
  penaltyOf,
  scoresOf,
  solveIndependently,
  weightedMedian,
} from './reference.js';

/** The objective, in which no row of a quantile fit counts for more than a large multiple of the typical one. */
function sizeOf(frame, model, isCapped) {
  const losses = lossesOf(frame, model);
  const cap = isCapped ? 100 * Math.max(weightedMedian(losses, frame.shares), 1e-5 * frame.unit) : Infinity;
  return sum(losses.map((loss, i) => frame.shares[i] * Math.min(loss, cap))) + penaltyOf(frame, model);
}

/** F(a) − F(b), row by row. A wild label cancels exactly where both scores lie on one side of it. */
function excessOf(frame, a, b, isQuantile) {
  const [losses, scores] = [lossesOf, scoresOf].map((of) => [a, b].map((model) => of(frame, model)));
  const ofRow = (y, i) => {
    const [[s], [other]] = scores.map((each) => each[i]);
    if (!isQuantile || s < y !== other < y) return losses[0][i] - losses[1][i];
    return (s - other) * (Number(s >= y) - frame.quantile);
  };
  return (
    sum(frame.y.map((y, i) => frame.shares[i] * ofRow(y, i))) + penaltyOf(frame, a) - penaltyOf(frame, b)
  );
}

/** What it costs to move each score by a few roundings of its terms, as storing the model may. */
function roundingOf(frame, { x, y, rowWeights }, { w, b }, model) {
  const used = [...y.keys()].filter((i) => rowWeights?.[i] !== 0);
  const costs = scoresOf(frame, model).map((scores, i) => {
    const terms = w.map(
      (own, k) => Math.abs(b[k]) + sum(own.map((each, j) => Math.abs(each * x[used[i]][j]))),
    );
    const error = 2 ** -48 * (Math.max(...terms) + frame.unit);
    const valueAt = (shift) =>
      frame.loss.value(
        frame.y[i],
        scores.map((s, k) => (k ? s : s + shift)),
        frame.quantile,
      );
    return (
      frame.shares[i] *
      (frame.loss.isKinked ? error : Math.abs(valueAt(error) + valueAt(-error) - 2 * valueAt(0)))
    );
  });
  return sum(costs) + (frame.unit === 1 ? 1e-14 : 0);
}

const gapAsked = ({ gap, loss }) => gap ?? (loss === 'hinge' || loss === 'quantile' ? 1e-4 : 1e-6);

/** `isJudged` says whether the independent solve got far enough to judge by. */
export function trueGapOf(problem, found) {
  const frame = framed(problem);
  const isQuantile = problem.settings.loss === 'quantile';
  const ours = inFrame(frame, found);
  const best = solveIndependently(frame, (each) => sizeOf(frame, each, isQuantile) || Number.MIN_VALUE);
  const [excess, size] = [excessOf(frame, ours, best, isQuantile), sizeOf(frame, ours, isQuantile)];
  const leeway = Math.max(
    (gapAsked(problem.settings) * size) / 10,
    1e-13 * frame.unit ** (isQuantile ? 1 : 2),
  );
  return {
    trueGap: Math.max(0, excess - roundingOf(frame, problem, found, ours)) / size || 0,
    isJudged: excess >= -leeway,
  };
}

export async function verdictOn(cluster, problem, more = {}) {
  const { text, settings, rowWeights } = problem;
  const { summary, model } = await train(cluster, lines(text), { ...settings, rowWeights, ...more });
  const { weights, intercept } = await exported(model);
  const found = { w: intercept.map((_, k) => weights.map((row) => row[k])), b: intercept };
  const { trueGap, isJudged } = trueGapOf(problem, found);
  return {
    summary,
    trueGap,
    isJudged,
    isFalselyConverged: summary.converged && !(trueGap <= gapAsked(settings)),
    isFalselyProven: summary.gapIsProven === true && !(trueGap <= 1.001 * summary.gap + 1e-12),
  };
}
