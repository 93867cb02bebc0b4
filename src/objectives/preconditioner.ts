import type { DistVec } from '../vector/dist-vec.js';
import type { Point } from './point.js';

/** How a run has gone since its preconditioner was last built. */
export interface SinceBuild {
  iterations: number;
  /** The preconditioned gradient's squared norm, over what it was then. */
  shrinkage: number;
}

/** An approximate inverse of the Hessian, for L-BFGS to start from. A factor holds persisted vectors only. */
export interface Preconditioner<Factor = unknown> {
  isDueAfter(iterations: number, since?: SinceBuild): boolean;
  factorAt(point: Point): Factor;
  /** Persisted. */
  apply(factor: Factor, vector: DistVec): DistVec;
}
