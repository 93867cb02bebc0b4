import type { DistVec } from '../vector/dist-vec.js';
import type { Point } from './point.js';

type Coefficients = DistVec | number;

export interface PenaltyTerms {
  /** Σ l1 |x| is added to the objective. */
  l1?: Coefficients;
  /** ½ Σ l2 x² is part of the objective already. Solvers that treat it exactly need to know it. */
  l2?: Coefficients;
  lower?: Coefficients;
  upper?: Coefficients;
}

/** S(v, τ) = sign(v) · max(|v| − τ, 0) */
const softThreshold = (v: DistVec, threshold: DistVec) => v.sign().times(v.abs().minus(threshold).atLeast(0));

/** The terms of a problem that act on each coordinate alone, and have a closed-form proximal step. */
export class Penalty {
  constructor(private readonly terms: PenaltyTerms = {}) {}

  get hasL1(): boolean {
    return this.terms.l1 !== undefined;
  }

  get hasL2(): boolean {
    return this.terms.l2 !== undefined;
  }

  get hasBounds(): boolean {
    return this.terms.lower !== undefined || this.terms.upper !== undefined;
  }

  get isSmooth(): boolean {
    return !this.hasL1 && !this.hasBounds;
  }

  l1Like(x: DistVec): DistVec {
    return x.filledWith(0).plus(this.terms.l1 ?? 0);
  }

  l2Like(x: DistVec): DistVec {
    return x.filledWith(0).plus(this.terms.l2 ?? 0);
  }

  /** With infinities where there are none. */
  boundsLike(x: DistVec): [lower: DistVec, upper: DistVec] {
    const { lower = -Infinity, upper = Infinity } = this.terms;
    return [x.filledWith(0).plus(lower), x.filledWith(0).plus(upper)];
  }

  /** Those of the terms that there are. */
  vectorsLike(x: DistVec): Partial<Record<'l1' | 'lower' | 'upper', DistVec>> {
    const { l1, lower, upper } = this.terms;
    const vectorOf = (term?: Coefficients) => (typeof term === 'number' ? x.filledWith(term) : term);
    return { l1: vectorOf(l1), lower: vectorOf(lower), upper: vectorOf(upper) };
  }

  /** Each coordinate's share of the L1 and the L2 term. */
  termsAt(x: DistVec): DistVec {
    return x
      .abs()
      .times(this.l1Like(x))
      .plus(x.times(x).times(this.l2Like(x)).times(0.5));
  }

  /** Each coordinate's change in the L1 term from x to x + d, with no cancellation where it keeps its sign. */
  l1Change(x: DistVec, d: DistVec): DistVec {
    const to = d.plus(x);
    const keepsSign = to.sign().equalTo(x.sign());
    return keepsSign.select(d.times(x.sign()), to.abs().minus(x.abs())).times(this.l1Like(x));
  }

  /** g·d and the change in the L1 term. No chord toward x + d is less steep at its start. */
  slopeAlong({ x, gradient }: Pick<Point, 'x' | 'gradient'>, d: DistVec): Promise<number> {
    return this.hasL1 ? d.times(gradient).plus(this.l1Change(x, d)).aggregate('sum') : d.dot(gradient);
  }

  l1At(x: DistVec): Promise<number> {
    return this.hasL1 ? x.abs().dot(this.l1Like(x)) : Promise.resolve(0);
  }

  /** The objective with the L1 term in its values. Its gradients stay those of the smooth part. */
  addedTo<Objective extends { evaluate(x: DistVec, scores?: DistVec): Promise<Point> }>(
    objective: Objective,
  ): Objective {
    if (!this.hasL1) return objective;
    const evaluate = async (x: DistVec, scores?: DistVec) => {
      const [point, l1] = await Promise.all([objective.evaluate(x, scores), this.l1At(x)]);
      return { ...point, value: point.value + l1 };
    };
    return Object.assign(Object.create(objective) as Objective, { evaluate });
  }

  clamp(x: DistVec): DistVec {
    const { lower, upper } = this.terms;
    const raised = lower === undefined ? x : x.atLeast(lower);
    return upper === undefined ? raised : raised.atMost(upper);
  }

  /** S(v, step · l1) / divisor, within the bounds. */
  shrink(v: DistVec, step: number, divisor?: DistVec): DistVec {
    const shrunk = this.hasL1 ? softThreshold(v, this.l1Like(v).times(step)) : v;
    return this.clamp(divisor ? shrunk.dividedBy(divisor) : shrunk);
  }

  /** argmin over x of all the terms + (pull / 2) ‖x − v‖² */
  proximal(v: DistVec, pull: number): DistVec {
    return this.shrink(v.times(pull), 1, this.l2Like(v).plus(pull));
  }

  /** The gradient of steepest descent: the pseudo-gradient with L1, less what only pushes against a bound. */
  steepest({ x, gradient }: Pick<Point, 'x' | 'gradient'>): DistVec {
    const { lower, upper } = this.terms;
    const l1 = this.l1Like(x);
    let g = this.hasL1 ? x.select(gradient.plus(x.sign().times(l1)), softThreshold(gradient, l1)) : gradient;
    if (lower !== undefined) g = x.filledWith(0).plus(lower).lessThan(x).select(g, g.atMost(0));
    if (upper !== undefined) g = x.lessThan(upper).select(g, g.atLeast(0));
    return g;
  }

  /** How hard the loss pulls each coordinate off 0, as a share of l1. It is infinite for those that are off it. */
  pressures({ x, gradient }: Pick<Point, 'x' | 'gradient'>, added: DistVec | number = 0): DistVec {
    const pulls = new Penalty({ ...this.terms, l1: undefined }).steepest({ x, gradient }).abs().plus(added);
    return pulls
      .filledWith(0)
      .plus(x)
      .select(Infinity, pulls.select(pulls.dividedBy(this.l1Like(x)), 0));
  }

  /** 1 where x is at a kink or a bound. */
  pinned(x: DistVec): DistVec {
    const { lower, upper } = this.terms;
    let pinned = this.hasL1 ? x.equalTo(0).times(this.l1Like(x).sign()) : x.filledWith(0);
    if (lower !== undefined) pinned = pinned.atLeast(x.atMost(lower).equalTo(x));
    if (upper !== undefined) pinned = pinned.atLeast(x.atLeast(upper).equalTo(x));
    return pinned;
  }

  /** Stops each coordinate of a move at the first kink or bound that it meets. */
  project(from: DistVec, to: DistVec): DistVec {
    if (!this.hasL1) return this.clamp(to);
    return this.clamp(from.sign().times(to).times(this.l1Like(from).sign()).lessThan(0).select(0, to));
  }
}
