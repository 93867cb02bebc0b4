import type { Point, Reference, Trial } from '../objectives/objective.js';
import type { Verdict } from './searches/search.js';
import type { Heading } from './solvers/solver.js';

/** Where a run stands between iterations. It holds vectors' names and scalars only, and is what a checkpoint saves. */
export interface Standpoint {
  point: Point;
  /** The solver's own. */
  memory: unknown;
  gradientNorm: number;
  reference: Reference;
  iteration: number;
  /** The step that led here. */
  step: number;
  /** The objective by iteration, from the start. */
  history: number[];
}

/** A line search under way. */
export interface Search extends Heading {
  verdict: Verdict<unknown>;
  last: Trial | null;
  trials: number;
}
