import type { SolverObjective, Trial } from '../objectives/objective.js';
import type { Penalty } from '../objectives/penalty.js';
import type { Point } from '../objectives/point.js';
import type { DistVec } from '../vector/dist-vec.js';
import type { GapGoal } from './gap.js';
import type { Iterate } from './iterate.js';
import type { Verdict } from './searches/search.js';
import type { SearchDirection, Move, Solver } from './solvers/solver.js';
import type { StoppingRule, StopReason } from './stopping.js';

/** An objective that changes from one visit to the next. */
export interface Rotation {
  batches: number;
  /** How many batches' gradients are averaged for a direction. */
  averaged: number;
  /** Whether the step is searched on the batch after those. */
  searchOnNext: boolean;
}

export interface Problem {
  /** On the batch of that visit, and as smooth as that stage makes it. Both start at 0. */
  objectiveAt(visit: number, stage: number): SolverObjective;
  /** Whether it is time for the next stage, on the way or when the solver can get no further in this one. */
  shouldSharpen?(at: Iterate, isStuck: boolean): boolean;
  /** What stands for the gradient's norm, if not the norm of the steepest descent. */
  measure?(point: Point): Promise<number>;
  /** An estimate of the relative gap from the objective's history alone, for an objective that cannot tell it. */
  gapAfter?(history: number[]): { gap: number | null; gapIsProven: boolean | null };
  rotation?: Rotation;
  /** A batch whose relative gradient is within this is passed over. */
  tolerance?: number;
  /** It applies if the objective can tell its gap. */
  goal?: GapGoal;
  penalty: Penalty;
  solver: Solver;
  start: DistVec;
  /** The objective there without its L1 term, if that is known. */
  evaluated?: Point;
  /** Where the reference norm is taken, if not at the start. */
  origin?: DistVec;
  validate?(x: DistVec): Promise<number>;
  shouldStop: StoppingRule;
}

/** A line search under way. */
export interface LineSearchState extends SearchDirection {
  verdict: Verdict<unknown>;
  last: Trial | null;
  trials: number;
}

export interface MachineContext {
  at: Iterate | null;
  /** The gradient to choose a direction from, if that is not the held batch's. */
  guide: DistVec | null;
  search: LineSearchState | null;
  move: Move | null;
  /** The point that a step led to, until the solver has learnt from it. */
  next: Point | null;
  evaluations: number;
  failedSearches: number;
  reason: StopReason | null;
  error: unknown;
}

export function known<T>(field: T | null): T {
  if (field === null) throw new Error('the minimizer is in a state that it cannot be in');
  return field;
}
