/** Minimizes a function of a plain array, with the solvers that `minimize` has, and no cluster to open. */
import type { Begin } from '../../actors/block/input-output.js';
import { connect } from '../cluster/connect.js';
import { InputError } from '../errors.js';
import { pick, type Declarations } from '../options/declaration.js';
import { DistVec } from '../vector/dist-vec.js';
import { blocksOf, shapeOf } from '../vector/layout.js';
import { PLAIN_TERMS, PlainProblem, type PlainTerms } from './argmin/plain-problem.js';
import {
  minimize,
  MINIMIZE_OPTIONS,
  solverChoice,
  type MinimizeOptions,
  type MinimizeState,
  type SolverChoice,
} from './minimize.js';
import { goalFor } from './solve.js';

export interface ArgminOptions
  extends PlainTerms, Pick<MinimizeOptions, 'gap' | 'tolerance' | 'maxIterations' | 'signal'> {
  /** What `lbfgs()` or its like returns. */
  solver?: SolverChoice;
}

export const ARGMIN_OPTIONS = {
  ...PLAIN_TERMS,
  solver: { kind: solverChoice, help: 'the method', defaultWords: 'L-BFGS, or OWL-QN with l1' },
  ...pick(MINIMIZE_OPTIONS, 'gap', 'tolerance', 'maxIterations', 'signal'),
} satisfies Declarations<ArgminOptions>;

export interface ArgminResult extends Omit<MinimizeState, 'x' | 'iteration' | 'evaluations'> {
  x: number[];
  iterations: number;
  /** Calls of the function, with those for differences. */
  evaluations: number;
}

const MOST_RESTARTS = 8;
/** Of the objective, or of 1 where that was larger at the start and is now near 0: a smaller gain may be rounding. */
const ROUNDING = 1e-13;

/** One run, on x divided by its units. Those are powers of two, so they round nothing. */
async function runFrom(
  like: DistVec,
  problem: PlainProblem,
  start: number[],
  units: number[],
  options: ArgminOptions,
) {
  const { job, layout } = like;
  const { solver, lower, upper, ...rest } = options;
  const scaled = (numbers: ArrayLike<number>, power: number) =>
    Float64Array.from(numbers, (each, j) => each * units[j] ** power);
  const vectorOf = (numbers: ArrayLike<number>, power: number) => {
    const message = { type: 'begin', shape: shapeOf(layout), values: scaled(numbers, power) } as const;
    return DistVec.of(job, layout, job.define<Begin>(blocksOf(layout), message));
  };
  const evaluate = async (z: DistVec) => {
    const { value, gradient } = await problem.evaluate(scaled(await z.toArray(), 1));
    return { value, gradient: vectorOf(gradient, 1) };
  };
  const limits = {
    gradient: undefined,
    l1: problem.l1.some(Boolean) ? vectorOf(problem.l1, 1) : undefined,
    lower: lower === undefined ? lower : vectorOf(problem.lower, -1),
    upper: upper === undefined ? upper : vectorOf(problem.upper, -1),
  };
  const states: MinimizeState[] = [];
  for await (const state of minimize({ evaluate }, vectorOf(start, -1), solver, { ...rest, ...limits }))
    states[Math.min(1, states.length)] = state;
  const last = states[states.length - 1];
  return { ...last, x: [...scaled(await last.x.toArray(), 1)], firstObjective: states[0].objective };
}

/** The x at which f is least, from `start`. It is a local minimum. */
export async function argmin(
  f: (x: number[]) => number | Promise<number>,
  start: ArrayLike<number>,
  options: ArgminOptions = {},
): Promise<ArgminResult> {
  let x = Array.from(start ?? []);
  if (x.length === 0 || !x.every(Number.isFinite))
    throw new InputError('the start must be a list of one or more finite numbers');
  const problem = new PlainProblem(f, x.length, options);
  const { gap } = goalFor(options, { isCoarse: false, polishes: false });
  const hint = `; f may have no minimum, or a kink${options.gradient ? '; to rule out a wrong gradient, leave it out' : ''}`;
  const cluster = await connect({ threads: 1 });
  try {
    const like = cluster.vector(x.length, { blocks: 1 }).zeros();
    let [units, iterations, size] = [x.map(() => 1), 0, 0];
    for (let restarts = 0; ; restarts++) {
      const maxIterations = restarts
        ? (options.maxIterations ?? ARGMIN_OPTIONS.maxIterations.default) - iterations
        : options.maxIterations;
      const run = await runFrom(like, problem, x, units, { ...options, maxIterations });
      const { iteration, firstObjective, message, ...state } = run;
      [x, iterations, size] = [run.x, iterations + iteration, size || Math.min(1, Math.abs(firstObjective))];
      const least = Math.max(gap, ROUNDING) * Math.abs(run.objective) + ROUNDING * size;
      const reach = run.reason === 'gap-tolerance' && least > 0 ? await problem.reachFrom(x, least) : [];
      const result = { ...state, iterations, evaluations: problem.evaluations };
      if (!reach.some(Boolean))
        return { ...result, message: message?.replace(/; to rule out.*/, hint) ?? null };
      if (restarts === MOST_RESTARTS) {
        const unknown = {
          converged: false,
          reason: 'line-search-failed',
          gap: null,
          gapIsProven: null,
        } as const;
        return {
          ...result,
          ...unknown,
          message: `the solver stalls where one coordinate alone still lowers the objective${hint}`,
        };
      }
      units = units.map((unit, j) => (reach[j] ? 2 ** Math.round(Math.log2(reach[j])) : unit));
    }
  } finally {
    await cluster.close();
  }
}
