import type { DistVec } from '../vector/dist-vec.js';

/** An objective at one point. Every vector in it is persisted. */
export interface Point<Cache = unknown> {
  x: DistVec;
  value: number;
  /** Of the smooth part. */
  gradient: DistVec;
  /** What the objective keeps to make its next evaluations cheaper: vectors and scalars only. */
  cache: Cache;
}

/** How far an objective with rounded kinks is from the true one, at a point. */
export interface Roughness {
  /** The true value less the rounded one. */
  excess: number;
  /** At the rounded objective's minimum, a bound on how far the true value is above its own. */
  error: number;
}

export function discard({ x, gradient }: Point): void {
  for (const vector of [x, gradient]) vector.unpersist();
}
