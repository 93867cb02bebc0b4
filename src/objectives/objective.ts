import type { DistVec } from '../vector/dist-vec.js';

/** An objective at one point. Every vector in it is persisted. */
export interface Point<Cache = unknown> {
  x: DistVec;
  value: number;
  gradient: DistVec;
  /** What the objective keeps to make its next evaluations cheaper: vectors and scalars only. */
  cache: Cache;
}

/** An objective at x + step · direction. */
export interface Trial<Carry = unknown> {
  step: number;
  value: number;
  /** The derivative in the step. */
  slope: number;
  /** What the objective keeps from one trial of a search to the next. */
  carry: Carry;
}

/** What the gradient's norm is judged against. */
export interface Reference {
  norm: number;
  /** Below this, a gradient is rounding error. */
  floor: number;
}

/** What the minimizer needs of a function. */
export interface Objective<Cache = unknown, Carry = unknown> {
  evaluate(x: DistVec): Promise<Point<Cache>>;
  trial(
    from: Point<Cache>,
    direction: DistVec,
    step: number,
    previous: Trial<Carry> | null,
  ): Promise<Trial<Carry>>;
  /** The point of a trial. Its vectors are computed with the next step of the job. */
  accept(from: Point<Cache>, direction: DistVec, trial: Trial<Carry>): Point<Cache>;
  reference(start: Point<Cache>, gradientNorm: number): Promise<Reference>;
}
