/** What a run knows between iterations: its point, and how far that may be from the optimum. */
import type { Forecast, CheapBound } from '../objectives/gap/meter.js';
import type { Point } from '../objectives/point.js';
import type { DistVec } from '../vector/dist-vec.js';

/** In the objective's units. */
export interface Finding {
  size: number;
  isProven: boolean;
  /** The point that this is the gap of, if that lies a step ahead. */
  ahead?: Pick<Forecast, 'x' | 'scores'>;
}

export interface Schedule {
  /** How many times too low the last check showed the guess, and the likely bound, to be. */
  optimism: number;
  boundOptimism: number;
  failedAt: number | null;
  /** The iteration at which the guess first came within the limit. */
  nearSince: number | null;
  /** The guess when it last halved. */
  least: { guess: number; iteration: number };
}

export interface Gap extends Schedule {
  glance: CheapBound;
  /** What the solver expects to gain still, with kinks as they are rounded now. */
  guess: number;
  estimatesCheaply: boolean;
  /** Null until this point has been checked. */
  found: Finding | null;
  /** The step that a failed check found, which the solver's model may have missed. */
  hint: DistVec | null;
}

/** A point that a run could end on. */
export interface Candidate {
  x: DistVec;
  value: number;
  gradientNorm: number;
  iteration: number;
  validationLoss: number | null;
}

/** Where a run stands between iterations. It holds vectors' names and scalars only, and is what a checkpoint saves. */
export interface Iterate {
  point: Point;
  /** The true objective. It is the point's own value unless kinks are rounded, and then `smoothingError` bounds the harm. */
  value: number;
  smoothingError: number;
  gap: Gap | null;
  stage: { number: number; since: number };
  /** The solver's own. */
  memory: unknown;
  gradientNorm: number;
  residual: number;
  /** What those two are judged against. Below the floor they are rounding error. */
  reference: { norm: number; floor: number };
  iteration: number;
  /** The visit whose batch is held. */
  visit: number;
  /** Whether that is already the next iteration's first. */
  hasMovedOn?: boolean;
  /** For each batch, the gradient's norm when it was last taken up. Empty without rotation. */
  arrivalNorms: number[];
  validationLoss: number | null;
  best: Candidate;
  /** The step that led here. */
  step: number;
  /** The objective by iteration, from the start. */
  history: number[];
}
