/** How an objective tells its distance from its minimum. Every figure is in the objective's own units. */
import type { DistVec } from '../../vector/dist-vec.js';
import type { Penalty } from '../penalty.js';
import type { Point } from '../point.js';

/** What is known of a point without another pass over the data. */
export interface CheapBound {
  /** What gaps are relative to. */
  scale: number;
  /** A gap below this is rounding error. */
  floor: number;
  /** What rounding may add when the model is put in the user's units. */
  rounding: number;
  /** What a proof is likely to give. It is infinite if there can be none. */
  bound: number;
  /** Whether that is a proof already. */
  isProven: boolean;
  /** Whether a proof can close, near enough to the optimum. */
  isProvable: boolean;
}

export interface ObjectiveValues {
  /** The true objective, here and at the start. */
  value: number;
  firstValue: number;
  /** What the rounding of kinks accounts for. */
  smoothingError: number;
  /** Whether the optimum is so far off that a bound is not worth a pass over the weights. */
  isFar?: boolean;
}

export interface EstimateBudget {
  /** The work may end once the gap is seen to be above this. */
  limit: number;
  /** With the Hessian. */
  mostProducts: number;
  signal: AbortSignal;
}

export interface Estimate {
  gap: number;
  /** A point of the dual problem that comes with it. */
  slopes?: DistVec;
  /** The Newton step that it is the gain of, if a solver can take it. */
  direction?: DistVec;
}

/** A point that has not been evaluated, with slopes of the rows and the gradient that those would give. */
export interface Forecast {
  x: DistVec;
  scores: DistVec;
  slopes: DistVec;
  gradient: DistVec;
}

export interface GapMeter {
  /** Whether an estimate costs no more than a few iterations. */
  readonly estimatesCheaply: boolean;
  glance(point: Point, penalty: Penalty, standing: ObjectiveValues): Promise<CheapBound>;
  /** A bound, from the point's own slopes or from those given. */
  prove?(point: Point, penalty: Penalty, slopes?: DistVec): Promise<number>;
  /** The duality gap at a point that is forecast from this one, with no pass over the data. */
  measureAhead?(from: Point, penalty: Penalty, forecast: Forecast): Promise<number>;
  estimate(
    point: Point,
    penalty: Penalty,
    effort: EstimateBudget,
    standing: ObjectiveValues,
  ): Promise<Estimate>;
}

export const UNIT_ROUNDING = { f64: 2 ** -52, f32: 2 ** -23 };

/** 1 where a coordinate is not held at a kink or a bound, or is being pulled off it. */
export const freeAt = (point: Pick<Point, 'x' | 'gradient'>, penalty: Penalty): DistVec =>
  penalty.pinned(point.x).select(penalty.steepest(point).sign().abs(), 1);
