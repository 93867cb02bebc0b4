import type { Aim } from '../../objectives/dual-model.js';
import type { Forecast } from '../../objectives/gap/meter.js';
import type { SolverObjective, SearchPath } from '../../objectives/objective.js';
import type { Penalty } from '../../objectives/penalty.js';
import type { Point } from '../../objectives/point.js';
import type { DistVec } from '../../vector/dist-vec.js';
import type { LineSearch } from '../searches/search.js';

/** What a solver works on. */
export interface SolverContext {
  /** Of the batch that is held. */
  objective: SolverObjective;
  penalty: Penalty;
  /** Iterations that are complete. */
  iteration: number;
  stage: { number: number; since: number };
  /** Whether a search from this point has just failed. */
  isRetry?: boolean;
  /** Whether a check here has found more of a gap than the solver expected. */
  hasMisjudged?: boolean;
  /** A step from this point, which a check of the gap found. */
  hint?: DistVec | null;
  /** The gap that the run is working toward, if it stops by one. */
  aim?: Aim;
  /** Whether the rows' slopes at this point are a better point of the dual than 0. */
  hasBound?: boolean;
  /** Aborts when the run is stopped. */
  signal: AbortSignal;
}

/** A direction to search along. */
export interface SearchDirection {
  /** Persisted. */
  direction: DistVec;
  /** The objective's derivative along it. */
  slope: number;
  firstStep: number;
}

/** The next point outright. */
export interface Move<Memory = unknown> {
  /** Persisted. */
  x: DistVec;
  /** Its scores, persisted, if the solver has them. */
  scores?: DistVec;
  /** The objective there, if the solver has it. */
  evaluated?: Point;
  memory: Memory;
  step: number;
  /** The run stays where it is unless the move is no worse. */
  tentative?: boolean;
}

export interface StepOutcome {
  before: Point;
  /** The same as `before` if a tentative move was turned down. */
  after: Point;
  /** Null after a move. */
  direction: DistVec | null;
  step: number;
  /** Of the trial that was accepted. */
  carry?: unknown;
}

/** Which way to go. Its memory holds persisted vectors and scalars only, so that it can be saved. */
export interface Solver<Memory = unknown> {
  name: string;
  /** For its headings. The default is the strong Wolfe search. */
  search?: LineSearch;
  /** The default is the straight line. */
  path?(context: SolverContext): SearchPath;
  /** Also called to forget the past after a failed search. */
  start(point: Point, context: SolverContext): Promise<Memory>;
  /** The gradient has changed while x has not, as on another batch. */
  rebase?(memory: Memory, point: Point, context: SolverContext): Promise<Memory>;
  choose(
    memory: Memory,
    point: Point,
    context: SolverContext,
  ): Promise<(SearchDirection & { memory?: Memory }) | Move<Memory>>;
  update?(memory: Memory, outcome: StepOutcome, context: SolverContext): Promise<Memory>;
  /** Its own measure of what is left to do, in the units of a gradient. */
  residual?(memory: Memory): number;
  /** Whether its model is the objective's own, so that its decrement can be taken at its word. */
  hasTrueHessian?: boolean;
  /** Whether its decrement is a duality gap, which its `dualPoints` prove. Nothing is then estimated. */
  provesItsGap?(memory: Memory): boolean;
  /** What its model expects the objective to fall by from here. */
  decrement?(memory: Memory): number | undefined;
  /** Whether it says when a proof is due, so that no bound need be worked out on the way. */
  timesItsProofs?: boolean;
  /** Its own estimate of the gap, which holds if a proof gives about the bound that it expects. */
  estimate?(memory: Memory): { size: number; bound: number };
  /** Slopes of the rows that may prove the gap, the cheapest first. Undefined stands for the loss's own. */
  dualPoints?(memory: Memory, point: Point, context: SolverContext): (() => DistVec | undefined)[];
  /** Where its next step would end. */
  forecast?(memory: Memory, point: Point, context: SolverContext): Forecast;
}

/** A part of an objective that the choice of solver has made sure of. */
export function required<T>(part: T | undefined, solver: string): T {
  if (part === undefined) throw new Error(`${solver} was given an objective that it cannot work on`);
  return part;
}
