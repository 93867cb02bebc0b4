/**
 * The gap of a linear model. Any slopes a of the rows that the dual allows prove
 *   F − F* ≤ Σ ω (ℓ(s) + ℓ*(a) − a s) / Σ ω + Σ (h(x) + h*(u) − u x),   u = −Xᵀa / Σ ω,
 * where h is the penalty. No term is negative, so nothing cancels. The loss's own slopes make the first sum 0, and those
 * at the end of a Newton step leave little of either.
 */
import type { LossDual } from '../../losses/loss.js';
import type { DistVec } from '../../vector/dist-vec.js';
import { weightedMedian } from '../../vector/median.js';
import { interceptMask } from '../../data/dataset.js';
import type { LinearModel } from '../linear-model.js';
import { MOMENT } from '../newton/costs.js';
import type { Penalty } from '../penalty.js';
import type { Point } from '../point.js';
import { balanced, withinRange } from './dual-point.js';
import { estimateGap } from './linear-estimate.js';
import {
  UNIT_ROUNDING,
  type EstimateBudget,
  type Forecast,
  type GapMeter,
  type CheapBound,
  type ObjectiveValues,
} from './meter.js';
import { allowedShare, penaltyGap } from './penalty-gap.js';

/** Under a loss that resists outliers, no row counts for more in the scale than this many typical ones. */
const CAP = 100;
/** Most rows may be fitted exactly, so a typical one has at least this share of the loss at the labels' spread. */
const LEAST_TYPICAL = 1e-6;
/** A score is this many roundings from exact. */
const ROUNDINGS = 16;
/** An estimate takes the whole Hessian if that costs no more than this many passes, or a moment. */
const AFFORDABLE_PASSES = 50;
/** The damping of the matrix leaves the intercept's equation this many roundings from met. */
const MATRIX_NOISE = 1e3;

type At = Point<{ scores: DistVec }>;

/** Of the loss's own slopes. */
const pullsAt = ({ x, gradient }: At, penalty: Penalty) =>
  penalty.hasL2 ? gradient.times(-1).plus(x.times(penalty.l2Like(x))) : gradient.times(-1);

export class LinearGap implements GapMeter {
  readonly estimatesCheaply: boolean;
  private readonly dual?: LossDual;

  constructor(private readonly model: LinearModel) {
    const { whole, pass } = model.costs;
    this.estimatesCheaply = model.usesNewton || whole <= Math.max(MOMENT, AFFORDABLE_PASSES * pass);
    this.dual = model.loss.known?.dual;
  }

  async glance(
    point: At,
    penalty: Penalty,
    { value, smoothingError, isFar }: ObjectiveValues,
  ): Promise<CheapBound> {
    const { x } = point;
    const { intercept } = this.model;
    const isProvable = this.dual !== undefined && (this.model.l2 > 0 || !penalty.isSmooth);
    const pulls = pullsAt(point, penalty);
    const [scale, rounding, found] = await Promise.all([
      this.scaleAt(point, penalty, value),
      this.roundingAt(x),
      isProvable && !isFar ? this.ofPenalty(point, penalty, pulls) : undefined,
    ]);
    const floor = this.floorAt(x);
    const bound = found ? found.gap + smoothingError + (1 - found.share) ** 2 * scale : Infinity;
    // No loss of ours is negative, so the objective itself is a bound.
    if (this.dual && !(bound < value))
      return { scale, floor, rounding, bound: value, isProven: true, isProvable };
    return { scale, floor, rounding, bound, isProven: !intercept && found?.share === 1, isProvable };
  }

  async prove(point: At, penalty: Penalty, given?: DistVec): Promise<number> {
    const { dual, model } = this;
    const { loss } = model;
    const { data, totalWeight } = loss.batch;
    const { scores } = point.cache;
    if (!dual) return Infinity;
    const first = (given ? withinRange(loss, dual, given, scores) : loss.derivative(scores, 1)).persist();
    const noise = this.slopeNoise(point) * totalWeight;
    const slopes = model.intercept ? await balanced(loss, dual, first, scores, noise) : first;
    if (!slopes) return Infinity;
    const pulls =
      !given && slopes === first
        ? pullsAt(point, penalty)
        : data.pullBack(slopes, model.coordinates).dividedBy(-totalWeight).persist();
    const ofRows = (share: number) => loss.dualGaps(dual, slopes.times(share), scores).aggregate('sum');
    const { gap, rows } = await this.ofPenalty(point, penalty, pulls, ofRows);
    const bound = gap + Math.max(0, rows) / totalWeight;
    return Number.isNaN(bound) ? Infinity : bound;
  }

  async measureAhead(from: At, penalty: Penalty, { x, scores, slopes, gradient }: Forecast): Promise<number> {
    const { loss, curvature, intercept } = this.model;
    const pulls = gradient.minus(x.times(penalty.l2Like(x))).times(-1);
    const [{ gap, share }, mismatch, imbalance] = await Promise.all([
      this.ofPenalty({ ...from, x }, penalty, pulls),
      loss.mismatch(slopes, scores),
      intercept ? gradient.times(interceptMask(loss.batch.data)).abs().aggregate('max') : 0,
    ]);
    const isBalanced = imbalance * Math.sqrt(curvature) <= MATRIX_NOISE * this.slopeNoise(from);
    const size = gap + mismatch + 2 * (1 - share) ** 2 * from.value;
    return isBalanced && size >= 0 ? size : Infinity;
  }

  estimate(point: At, penalty: Penalty, effort: EstimateBudget) {
    return estimateGap(this.model, point, penalty, effort, this.estimatesCheaply);
  }

  /** The rounding error of a mean of slopes. For our losses their mean square is at most 4 F, or 1 at a kink. */
  private slopeNoise({ value }: At): number {
    return this.model.sumRounding * (this.model.loss.isKinked ? 1 : 2 * Math.sqrt(Math.abs(value)));
  }

  /** The penalty's gap, the share of the slopes that it allows, and what `ofRows` makes of that share. */
  private async ofPenalty(
    point: At,
    penalty: Penalty,
    pulls: DistVec,
    ofRows?: (share: number) => Promise<number>,
  ) {
    const { l2, coordinates, curvature } = this.model;
    const { penalised } = coordinates;
    // In the solver's coordinates a column's size is about 1 / √curvature.
    const noise = this.slopeNoise(point) / Math.sqrt(curvature);
    const share = l2 > 0 ? 1 : await allowedShare(penalty, pulls, penalised, noise);
    const [gap, rows = 0] = await Promise.all([
      penaltyGap(penalty, point.x, share === 1 ? pulls : pulls.times(share), penalised, noise),
      ofRows?.(share),
    ]);
    return { gap: Math.max(0, gap), share, rows };
  }

  /** What the loss can gain from an error in every score. */
  private costOf(error: number): number {
    const { loss, curvature } = this.model;
    return loss.known?.isKinked ? error : (curvature * error ** 2) / 2;
  }

  private floorAt({ precision }: DistVec): number {
    const { loss, scoreSize } = this.model;
    // A loss of classes falls to 0 from about 1 whatever the scores' last bits, and a user's may do so by cancellation.
    const ofSum = loss.known?.isOfResidual ? 0 : ROUNDINGS * Number.EPSILON;
    if (loss.known?.labels === 'classes') return ofSum;
    return Math.max(ofSum, this.costOf(ROUNDINGS * UNIT_ROUNDING[precision] * scoreSize));
  }

  /** The user's intercept takes up the origins of the columns and the labels, and is rounded at that size. */
  private async roundingAt(x: DistVec): Promise<number> {
    const { origins, labelOrigin = 0, factors } = this.model.coordinates;
    const ofColumns = (await origins?.abs().dot(x.times(factors).abs())) ?? 0;
    return this.costOf(UNIT_ROUNDING[x.precision] * (ofColumns + Math.abs(labelOrigin)));
  }

  private async scaleAt({ x, cache: { scores } }: At, penalty: Penalty, value: number): Promise<number> {
    const { loss, spread, curvature } = this.model;
    if (!this.dual || !loss.known?.resistsOutliers) return Math.abs(value);
    const { rowWeights, totalWeight } = loss.batch;
    const weighted = loss.dualGaps(this.dual, scores.filledWith(0), scores);
    const losses = rowWeights.select(weighted.dividedBy(rowWeights), 0).persist();
    const typical = Math.max(
      (await weightedMedian([[losses, rowWeights]], true)) ?? 0,
      LEAST_TYPICAL * 2 * curvature * spread ** 2,
    );
    const [capped, ofPenalty] = await Promise.all([
      losses.atMost(CAP * typical).dot(rowWeights),
      penalty.termsAt(x).aggregate('sum'),
    ]);
    return capped / totalWeight + ofPenalty;
  }
}
