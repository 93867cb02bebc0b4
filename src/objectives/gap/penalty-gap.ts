/**
 * The penalty's share of a duality gap: Σ h(x) + h*(u) − u x over the coordinates, where h is all that acts on one
 * alone and u is the loss's pull on it, −Xᵀa. Each u is known only to within `noise`, and the worst case is taken.
 */
import type { DistVec } from '../../vector/dist-vec.js';
import type { Penalty } from '../penalty.js';

/** Stands in for an L2 term of 0. A coordinate that is pulled harder than l1 then goes to its bound. */
const NO_L2 = 1e-300;

/** With no L2 term, h* is finite only where no pull toward an open side is above l1. This share of the pulls is. */
export async function allowedShare(penalty: Penalty, pulls: DistVec, penalised: DistVec, noise: number) {
  const [lower, upper] = penalty.boundsLike(penalised);
  const toward = (bound: DistVec, pull: DistVec) => bound.abs().equalTo(Infinity).select(pull.plus(noise), 0);
  const hardest = penalty.hasBounds
    ? toward(upper, pulls)
        .atLeast(toward(lower, pulls.times(-1)))
        .atLeast(0)
    : pulls.abs().plus(noise);
  const ratios = hardest.select(hardest.dividedBy(penalty.l1Like(penalised)), 0);
  return 1 / Math.max(1, await penalised.select(ratios, 0).aggregate('max'));
}

export function penaltyGap(penalty: Penalty, x: DistVec, pulls: DistVec, penalised: DistVec, noise: number) {
  const [l1, l2] = [penalty.l1Like(penalised), penalty.l2Like(penalised)];
  if (penalty.isSmooth) {
    const most = pulls.minus(x.times(l2)).abs().plus(noise);
    return penalised.select(most.times(most).dividedBy(l2), 0).times(0.5).aggregate('sum');
  }
  if (!penalty.hasL2 && !penalty.hasBounds) {
    // No pull is above l1, so h* is 0.
    return penalised.select(l1.plus(noise).times(x.abs()).minus(pulls.times(x)), 0).aggregate('sum');
  }
  // h*(u) = u v − h(v), and its slope is v.
  const v = penalty.shrink(pulls, 1, l2.atLeast(NO_L2)).fixed();
  const apart = v.minus(x);
  const exact = apart
    .times(pulls.minus(v.plus(x).times(l2).times(0.5)))
    .plus(x.abs().minus(v.abs()).times(l1));
  const ofNoise = apart
    .abs()
    .times(noise)
    .plus(l2.select(l2.filledWith(noise ** 2 / 2).dividedBy(l2), 0));
  return penalised.select(exact.plus(ofNoise), 0).aggregate('sum');
}
