import { InputError } from '../errors.js';
import { shortfallOf } from '../minimizer/advice.js';
import { Checkpoints } from '../minimizer/checkpoints.js';
import type { RelativeGap } from '../minimizer/relative-gap.js';
import { solverFor, type SolverName } from '../minimizer/solvers/index.js';
import { SOLVER_OPTIONS, type SolverOptions } from '../minimizer/solvers/options.js';
import {
  firstOf,
  isConvergence,
  iterationsReach,
  optimalityRules,
  type StopReason,
} from '../minimizer/stopping.js';
import { Penalty } from '../objectives/penalty.js';
import { internalObjective, type Objective } from '../objectives/user.js';
import { check, checkOptions } from '../options/check.js';
import { pick, type Declarations } from '../options/declaration.js';
import { instanceOf, satisfying } from '../options/kinds.js';
import { DistVec } from '../vector/dist-vec.js';
import { RUN_OPTIONS } from './run-options.js';
import { goalFor, statesOf, STOPPING_OPTIONS } from './solve.js';

/** A solver with its options, as `lbfgs()` and its like return it. */
export interface SolverChoice {
  readonly name: SolverName;
  readonly options: SolverOptions;
}

const choice =
  <Names extends keyof SolverOptions>(name: SolverName) =>
  (options: Pick<SolverOptions, Names> = {} as Pick<SolverOptions, Names>): SolverChoice => ({
    name,
    options: checkOptions<SolverOptions>(options, SOLVER_OPTIONS),
  });

type Schedule = 'step' | 'stepDecay' | 'stepPower';

/** L-BFGS, projected if there are bounds. */
export const lbfgs = choice<'pairs' | 'lineSearch'>('lbfgs');
/** OWL-QN, for an L1 penalty. */
export const owlqn = choice<'pairs'>('owlqn');
/** Truncated Newton. The objective needs `hessianTimes`. */
export const tron = choice<never>('tron');
export const gradientDescent = choice<Schedule>('gd');
export const adagrad = choice<Schedule | 'adagradMemory'>('adagrad');

export interface MinimizeOptions {
  /** Adds Σ l1 |x| to the objective. Like the bounds, it is one number, or a vector with one for each coordinate. */
  l1?: number | DistVec;
  lower?: number | DistVec;
  upper?: number | DistVec;
  /** Stops when the objective is estimated to be this near its minimum, relatively. */
  gap?: number;
  /** In place of the default gap: stops when the gradient's norm is this share of its norm at the start. */
  tolerance?: number;
  /** Stops after this many. */
  maxIterations?: number;
  /** Iterations between the checkpoints that bound a replay. */
  checkpointEvery?: number;
  /** Ends the run with one last state, at the best point so far. */
  signal?: AbortSignal;
}

export interface MinimizeState extends RelativeGap {
  iteration: number;
  /** It lasts until the next state is asked for, unless it is persisted. The last one stays until its `unpersist`. */
  x: DistVec;
  objective: number;
  gradientNorm: number;
  evaluations: number;
  converged: boolean;
  /** Null but in the last state, which is the result. */
  reason: StopReason | null;
  /** What to do about a run that ended without converging. */
  message: string | null;
}

const coefficients = satisfying<number | DistVec>(
  'a number or a DistVec',
  (value) => value instanceof DistVec || (typeof value === 'number' && !Number.isNaN(value)),
);

export const solverChoice = satisfying<SolverChoice>(
  'what lbfgs() or its like returns',
  (solver) => typeof solver?.options === 'object',
);

export const MINIMIZE_OPTIONS = {
  l1: { kind: coefficients, help: 'adds the penalty l1·‖x‖₁' },
  lower: { kind: coefficients, help: 'a lower bound on x' },
  upper: { kind: coefficients, help: 'an upper bound on x' },
  ...STOPPING_OPTIONS,
  ...pick(RUN_OPTIONS, 'checkpointEvery'),
  signal: { kind: instanceOf(AbortSignal, 'an AbortSignal'), help: 'ends the run at the best point so far' },
} satisfies Declarations<MinimizeOptions>;

async function penaltyFor(x: DistVec, { l1, lower, upper }: MinimizeOptions): Promise<Penalty> {
  // A bound has the precision of x, so that a coordinate can lie exactly on it.
  const like = (value: number | DistVec) => x.filledWith(0).plus(value).fixed();
  const rounded = (value?: number | DistVec) =>
    value === undefined || x.precision === 'f64' ? value : like(value);
  if (l1 !== undefined && !((await like(l1).aggregate('min')) >= 0))
    throw new InputError('l1 must not be negative');
  if (
    lower !== undefined &&
    upper !== undefined &&
    (await like(upper).lessThan(like(lower)).aggregate('sum')) > 0
  ) {
    throw new InputError('a lower bound is above its upper bound');
  }
  return new Penalty({ l1: l1 === 0 ? undefined : l1, lower: rounded(lower), upper: rounded(upper) });
}

/**
 * Minimizes a differentiable function from `start`, and yields a state for the start and for each iteration.
 * Lost workers are made good with no help from the objective. The default solver is L-BFGS, or OWL-QN with `l1`.
 */
export async function* minimize(
  objective: Objective,
  start: DistVec,
  solver?: SolverChoice,
  options: MinimizeOptions = {},
): AsyncGenerator<MinimizeState> {
  check('the start', start ?? null, instanceOf(DistVec, 'a DistVec'));
  check('the solver', solver, solverChoice);
  checkOptions(options, MINIMIZE_OPTIONS);
  const { gap, tolerance, maxIterations = MINIMIZE_OPTIONS.maxIterations.default, signal } = options;
  const goal = goalFor({ gap, tolerance }, { isCoarse: start.precision === 'f32', polishes: true });
  const internal = internalObjective(objective);
  const penalty = await penaltyFor(start, options);
  const { name, options: solverOptions } = solver ?? (penalty.hasL1 ? owlqn() : lbfgs());
  const traits = { l1: penalty.hasL1, bounds: penalty.hasBounds, hessian: internal.hessian !== undefined };
  const problem = {
    objectiveAt: () => internal,
    penalty,
    // A copy, since checkpoints and the result's `unpersist` must not touch the caller's vector.
    start: start.times(1),
    solver: solverFor(name, solverOptions, traits),
    goal,
    shouldStop: firstOf(...optimalityRules(goal, tolerance), iterationsReach(maxIterations)),
  };
  const checkpoints = new Checkpoints(start.job, { every: options.checkpointEvery, describe: () => null });
  for await (const { result, iteration, evaluations, reason, nearness } of statesOf(problem, {
    signal,
    checkpoints,
    storeIsKept: false,
  })) {
    const hint = reason === 'interrupted' ? '' : '; to rule out a wrong gradient, try checkGradient';
    const advice = shortfallOf({ reason, ...nearness });
    const { x, value, gradientNorm } = result;
    const ending = { converged: isConvergence(reason), reason, message: advice ? advice + hint : null };
    yield { iteration, x, objective: value, ...nearness, gradientNorm, evaluations, ...ending };
  }
}
