/**
 * A linear model's gap by Newton's decrement, for when there is no bound or rounding keeps it from closing.
 *
 * The decrement can be trusted if the slopes that its step ends at lie in the dual's range. A row with one huge cell
 * breaks that: it supplies all the curvature of its column while its loss dies away, and its slope leaves the range. So
 * such rows are sent to where they are flat, which can only lower the minimum, and the step is worked out again.
 */
import { DAMPING } from '../../../actors/newton/factor.js';
import type { DistVec } from '../../vector/dist-vec.js';
import { rowDots } from '../../vector/stacks.js';
import { interceptMask } from '../../data/dataset.js';
import { LinearModel } from '../linear-model.js';
import type { Penalty } from '../penalty.js';
import type { Point } from '../point.js';
import { newtonDecrement } from './conjugate-gradients.js';
import { withinRange } from './dual-point.js';
import { freeAt, type EstimateBudget, type Estimate } from './meter.js';

/** A slope that keeps less than this share of its distance from an end of its range is leaving it. */
const LEAVING = 0.1;
/** A score at which every loss is flat. */
const FAR = 1e100;
/** Without the matrix each round is a whole solve, and only the first rows to leave are sought. */
const ROUNDS = { explicit: 12, implicit: 3 };
/** With the matrix, each product finds about one direction that its damping hid. */
const REFINEMENTS = 60;

interface Quadratic {
  x: DistVec;
  gradient: DistVec;
  slopes: DistVec;
  curvatures: DistVec;
}

/** The share of a further step that stays on the same side of every kink and bound. */
function reachOf(penalty: Penalty, from: DistVec, step: DistVec): Promise<number> {
  const [lower, upper] = penalty.boundsLike(from);
  const moved = penalty.project(from, step.plus(from)).atLeast(lower).atMost(upper).minus(from);
  const isStopped = moved.abs().lessThan(step.abs().times(0.999));
  return isStopped.select(moved.dividedBy(step), 1).aggregate('min');
}

/** The step to the minimum of the quadratic model, and its gain. */
async function newtonStep(
  model: LinearModel,
  at: Quadratic,
  penalty: Penalty,
  effort: EstimateBudget,
  isExplicit: boolean,
) {
  const { x, gradient, slopes, curvatures } = at;
  const { rowWeights, totalWeight } = model.loss.batch;
  const times = model.hessianTimes(curvatures);
  const system = model.system('whole');
  const matrix = isExplicit ? system.matrixOf(curvatures).persist() : null;
  const first = matrix ? system.step(matrix, at, penalty).persist() : gradient.filledWith(0);
  const end = {
    x: penalty.clamp(first.plus(x)).persist(),
    gradient: matrix ? gradient.plus(times(first)).persist() : gradient,
  };
  const free = freeAt(end, penalty).times(model.coordinates.factors.sign()).persist();
  const [slope, squares, totalCurvature] = await Promise.all([
    penalty.slopeAlong(at, first),
    rowWeights.select(slopes.times(slopes).dividedBy(rowWeights), 0).aggregate('sum'),
    curvatures.aggregate('sum'),
  ]);

  // The matrix squares the condition number, so its step is refined with products that do not.
  const factor = matrix && system.factorOf(matrix, free).persist();
  const diagonal = factor ? null : await diagonalOf(model, curvatures);
  const flat = Number.EPSILON * model.curvature * totalWeight;
  const equations = {
    times: (v: DistVec) => times(v).times(free),
    precondition: (v: DistVec) => (factor ? system.solve(factor, v) : v.dividedBy(diagonal ?? 1)),
    noise: () => (model.sumRounding ** 2 * squares) / (totalCurvature || flat) / DAMPING,
  };
  const { decrement, step } = await newtonDecrement(
    equations,
    penalty.steepest(end).times(free),
    matrix ? { ...effort, limit: Infinity, mostProducts: REFINEMENTS } : effort,
  );
  const reach = matrix && !penalty.isSmooth ? await reachOf(penalty, end.x, step) : 1;
  return {
    direction: first.plus(step.times(reach)).persist(),
    gain: Math.abs(slope) / (penalty.isSmooth ? 2 : 1) + decrement,
  };
}

/** The Hessian's diagonal, for a model that is not centred. Each score has its own, as a huge cell may weigh on just one. */
async function diagonalOf(model: LinearModel, curvatures: DistVec): Promise<DistVec> {
  const { loss, coordinates } = model;
  const { data, totalWeight } = loss.batch;
  const others = () => rowDots(curvatures, null).minus(curvatures).atLeast(curvatures.times(Number.EPSILON));
  const own = loss.known?.couplesScores
    ? curvatures.select(curvatures.times(others()).dividedBy(rowDots(curvatures, null)), 0)
    : curvatures;
  const squares = { factors: coordinates.factors.times(coordinates.factors), shifts: interceptMask(data) };
  const ofLoss =
    own.stride === 1
      ? await model.diagonalOf(own)
      : data.squared().pullBack(own, squares).dividedBy(totalWeight);
  const diagonal = ofLoss.plus(model.l2Like);
  return diagonal.select(diagonal, 1).persist();
}

/** The rows' share of the gap for the slopes at the end of a step, and ±1 where a slope is leaving its range. */
function judgeRows(
  model: LinearModel,
  scores: DistVec,
  held: DistVec,
  slopes: DistVec,
  change: DistVec,
  ends: DistVec,
) {
  const { loss } = model;
  const [dual, moves] = [loss.known?.dual, ends.minus(slopes)];
  if (dual) {
    const nears = (end: DistVec | number) => {
      const room = slopes.minus(end);
      return room.select(ends.minus(end).dividedBy(room).lessThan(LEAVING), 0);
    };
    const [least, most] = dual.range(loss.rowsAt(scores), loss.loss);
    const gaps = loss.dualGaps(dual, withinRange(loss, dual, ends, scores), scores);
    return { gaps, leaving: nears(least).atLeast(nears(most)).times(moves.sign()) };
  }
  // A user's loss has no known range. A slope that the model takes to 0, and the loss does not, is dying away.
  const missed = loss.derivative(held.plus(change), 1).minus(ends).abs();
  const isDying = ends
    .abs()
    .lessThan(slopes.abs().times(LEAVING))
    .times(moves.abs().times(LEAVING).lessThan(missed));
  return { gaps: moves.times(change).abs().times(0.5), leaving: isDying.times(moves.sign()) };
}

export async function estimateGap(
  centred: LinearModel,
  point: Point<{ scores: DistVec }>,
  penalty: Penalty,
  effort: EstimateBudget,
  isExplicit: boolean,
): Promise<Estimate> {
  // A huge cell drags its column's mean away from every other row. Without centring, only x's intercept differs.
  const { loss, coordinates } = centred;
  const { data, totalWeight } = loss.batch;
  const model = centred.isCentred
    ? new LinearModel({
        ...centred,
        isCentred: false,
        coordinates: { ...coordinates, shifts: interceptMask(data).persist() },
      })
    : centred;
  const { x, cache } = point;
  let held = cache.scores;
  for (let round = 1; ; round++) {
    const [slopes, curvatures] = [loss.derivative(held, 1).persist(), loss.curvaturesAt(held)];
    const gradient =
      round === 1 && model === centred ? point.gradient : model.pulledBack(x, slopes).persist();
    const { direction, gain } = await newtonStep(
      model,
      { x, gradient, slopes, curvatures },
      penalty,
      effort,
      isExplicit,
    );
    const change = model.scoresOf(direction).persist();
    const ends = slopes.plus(loss.hessianFrom(curvatures)(change)).persist();
    const { gaps, leaving } = judgeRows(model, cache.scores, held, slopes, change, ends);
    const [ofRows, left] = await Promise.all([gaps.aggregate('sum'), leaving.abs().aggregate('sum')]);
    const gap = Math.max(0, ofRows) / totalWeight + gain;
    const isLast = round === ROUNDS[isExplicit ? 'explicit' : 'implicit'];
    if (left === 0 || isLast || !(gap <= effort.limit)) {
      const isTrusted = !Number.isNaN(gap) && !(isExplicit && isLast && left > 0);
      return {
        gap: isTrusted ? gap : Infinity,
        slopes: ends,
        direction: model === centred ? direction : undefined,
      };
    }
    held = held.plus(leaving.times(FAR)).persist();
  }
}
