/** Turns slopes of the rows into a point that the dual problem allows. */
import type { LossDual } from '../../losses/loss.js';
import type { DistVec } from '../../vector/dist-vec.js';
import { placeSums, repeatRow, rowDots } from '../../vector/stacks.js';
import type { BatchLoss } from '../batch.js';

const MOST_BALANCING_STEPS = 100;

/** The nearest slopes in the dual's range. */
export function withinRange(loss: BatchLoss, dual: LossDual, slopes: DistVec, scores: DistVec): DistVec {
  const [least, most] = dual.range(loss.rowsAt(scores), loss.loss);
  const clipped = slopes.atLeast(least).atMost(most).fixed();
  if (!loss.known?.couplesScores) return clipped;
  // What clipping added to a row is taken from its classes by their masses.
  const masses = clipped.minus(least).fixed();
  const share = rowDots(clipped.minus(slopes), null).dividedBy(
    rowDots(masses, null).atLeast(Number.MIN_VALUE),
  );
  return clipped.minus(masses.times(share)).fixed();
}

/** A Newton step in the intercepts alone, by conjugate gradients on one number a class. */
async function balancedTogether(
  loss: BatchLoss,
  slopes: DistVec,
  scores: DistVec,
  sums: Float64Array,
  noise: number,
) {
  const curvatures = loss.curvaturesAt(scores);
  const [hessian, diagonal] = [loss.hessianFrom(curvatures), await placeSums(curvatures)];
  const dot = (a: Float64Array, b: Float64Array) => a.reduce((sum, x, k) => sum + x * b[k], 0);
  const step = new Float64Array(sums.length);
  let [r, p, rz] = [sums.map((sum) => -sum), step.slice(), Infinity];
  for (let steps = 0; steps < MOST_BALANCING_STEPS && r.some((x) => Math.abs(x) > noise / 2); steps++) {
    const z = r.map((x, k) => diagonal[k] && x / diagonal[k]);
    [p, rz] = [z.map((x, k) => x + (dot(r, z) / rz) * p[k]), dot(r, z)];
    const hp = await placeSums(hessian(repeatRow(scores, p)));
    const alpha = rz / dot(p, hp);
    if (!(alpha > 0 && alpha < Infinity)) break;
    p.forEach((x, k) => (step[k] += alpha * x));
    r = r.map((x, k) => x - alpha * hp[k]);
  }
  return slopes.plus(hessian(repeatRow(scores, step)));
}

/**
 * An intercept has no penalty, so its slopes must add up to 0, to within `noise`. Subtracting their mean could leave the
 * range; scaling down the heavier sign cannot. Null if they could not be balanced.
 */
export async function balanced(
  loss: BatchLoss,
  dual: LossDual,
  slopes: DistVec,
  scores: DistVec,
  noise: number,
): Promise<DistVec | null> {
  const isLevel = (sums: Float64Array) => sums.every((sum) => Math.abs(sum) <= noise);
  if (loss.known?.couplesScores) {
    const sums = await placeSums(slopes);
    if (isLevel(sums)) return slopes;
    const moved = await balancedTogether(loss, slopes, scores, sums, noise);
    const allowed = withinRange(loss, dual, moved.fixed(), scores).persist();
    return isLevel(await placeSums(allowed)) ? allowed : null;
  }
  const [ups, downs] = await Promise.all([slopes.atLeast(0), slopes.atMost(0)].map(placeSums));
  if (isLevel(ups.map((up, k) => up + downs[k]))) return slopes;
  const shrinking = (own: Float64Array, other: Float64Array) =>
    repeatRow(
      slopes,
      own.map((sum, k) => (Math.abs(sum) > Math.abs(other[k]) ? -other[k] / sum : 1)),
    );
  return slopes.times(slopes.lessThan(0).select(shrinking(downs, ups), shrinking(ups, downs))).fixed();
}
