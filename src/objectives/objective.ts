import type { DistVec } from '../vector/dist-vec.js';
import type { DualModel } from './dual-model.js';
import type { GapMeter } from './gap/meter.js';
import type { NewtonModel } from './newton/model.js';
import { discard, type Point, type Roughness } from './point.js';
import type { Preconditioner } from './preconditioner.js';
import type { WorkingSet } from './working-set.js';

/** An objective at some step along a direction. */
export interface Trial<Carry = unknown> {
  step: number;
  value: number;
  /** The derivative in the step. */
  slope: number;
  /** Where the path bends, the slope at its start of the chord to this trial. */
  chordSlope?: number;
  /** What is kept from one trial of a search to the next. */
  carry: Carry;
}

/** The path that a line search follows. */
export interface SearchPath<Cache = unknown, Carry = unknown> {
  trial(
    from: Point<Cache>,
    direction: DistVec,
    step: number,
    previous: Trial<Carry> | null,
  ): Promise<Trial<Carry>>;
  /** The point of a trial. Its vectors are computed with the next step of the job. */
  accept(from: Point<Cache>, direction: DistVec, trial: Trial<Carry>): Point<Cache> | Promise<Point<Cache>>;
}

export interface Hessian {
  times(v: DistVec): Promise<DistVec>;
  /** A positive diagonal to divide by. */
  preconditioner?: DistVec;
}

/**
 * A loss that is a sum over partitions, fᵢ, each of which can be worked on where its data is. A *replicated* vector
 * has one whole copy of the variables for each partition, in that partition's own actor.
 */
export interface LocalProblems {
  /** Each partition's share of the total weight. */
  shares: number[];
  replicate(x: DistVec): DistVec;
  /** Σ weights[i] · xᵢ */
  combine(replicated: DistVec, weights: number[]): DistVec;
  /** argmin fᵢ(x) + (pulls[i] / 2) ‖x − anchorᵢ‖², starting from startᵢ. */
  solve(start: DistVec, anchor: DistVec, pulls: number[]): DistVec;
  /** One pass of SGD on each partition's mean loss plus ½ Σ l2 x². */
  descend(start: DistVec, l2: DistVec, step: number, seed: number): DistVec;
}

/** What the minimizer needs of a function. The optional parts open it to more solvers. */
export interface SolverObjective<Cache = unknown, Carry = unknown> extends SearchPath<Cache, Carry> {
  /** A linear model takes its scores as given, if they are. */
  evaluate(x: DistVec, scores?: DistVec): Promise<Point<Cache>>;
  /** Below this norm, a gradient is rounding error. */
  gradientFloor(start: Point<Cache>): number;
  /** A vector m for which the Hessian is roughly a multiple of I + m mᵀ, if it is far from one of I. */
  stiff?: DistVec;
  roughness?(at: Point<Cache>): Promise<Roughness> | undefined;
  gap?: GapMeter;
  newton?: NewtonModel;
  dual?: DualModel;
  workingSet?: WorkingSet;
  preconditioner?: Preconditioner;
  hessian?(at: Point<Cache>): Promise<Hessian>;
  /** For each seed whose sample of the rows is not empty, the gradient on that sample as a function of x. */
  sample?(seeds: number[], fraction: number): Promise<((x: DistVec) => DistVec)[]>;
  /** The point with one of its blocks of variables, counted round and round, at its exact minimum. */
  blockStep?(at: Point<Cache>, block: number): DistVec;
  /** The step to the minimum of a cheaper function with the same gradient here, which was made at `anchor`. */
  surrogateStep?(at: Point<Cache>, anchor: DistVec): DistVec;
  /** The point after each block of variables in turn has moved toward its own minimum. */
  sweep?(at: Point<Cache>): Promise<Point<Cache>>;
  partitions?(like: DistVec): Promise<LocalProblems>;
}

/** An objective whose trials are plain evaluations. */
export function objectiveFrom(
  evaluate: SolverObjective['evaluate'],
  gradientFloor: SolverObjective['gradientFloor'],
): SolverObjective<unknown, Point> {
  return {
    evaluate,
    gradientFloor,
    async trial(from, direction, step, previous) {
      if (previous) discard(previous.carry);
      const carry = await evaluate(from.x.plus(direction.times(step)).persist());
      return { step, value: carry.value, slope: await carry.gradient.dot(direction), carry };
    },
    accept: (_from, _direction, { carry }) => carry,
  };
}
