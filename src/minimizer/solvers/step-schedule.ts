/** The step size of solvers that do not search: η₀ / (1 + decay · k)^power at the kth step. */
import { seedOfStep } from '../../kernels/random.js';
import { discard, type Point } from '../../objectives/point.js';
import { SOLVER_OPTIONS, type SolverOptions } from './options.js';
import type { SolverContext, StepOutcome } from './solver.js';

const POWER_ITERATIONS = 6;
/** With noise, half of even the shortest steps fail, and those must not shrink the step for ever. */
const FACTORS = { exact: { success: 1.2, failure: 0.5 }, noisy: { success: 1.5, failure: 0.7 } };

export interface StepSchedule {
  base: number;
  steps: number;
}

/** The largest curvature at a point, by power iteration on differences of gradients. */
export async function largestCurvature(
  { x, gradient }: Point,
  { objective }: SolverContext,
): Promise<number> {
  const distance = 1e-3 * (1 + (await x.norm()));
  let [v, curvature] = [gradient.times(-1), NaN];
  let norm = await v.norm();
  for (let i = 0; i < POWER_ITERATIONS && norm > 0 && norm < Infinity; i++) {
    const near = await objective.evaluate(x.plus(v.times(distance / norm)).persist());
    v = near.gradient.minus(gradient).persist();
    norm = await v.norm();
    curvature = norm / distance;
    discard(near);
  }
  return curvature > 0 && curvature < Infinity ? curvature : 1;
}

/**
 * A step that the user gave is followed exactly. Otherwise η₀ starts from the curvature, an iteration that would
 * raise the objective is dropped and shortens it, and one that succeeds lengthens it.
 */
export function stepScheduler(
  {
    step,
    stepDecay = SOLVER_OPTIONS.stepDecay.default,
    stepPower = SOLVER_OPTIONS.stepPower.default,
    seed = SOLVER_OPTIONS.seed.default,
  }: SolverOptions,
  isNoisy: boolean,
) {
  const { success, failure } = isNoisy ? FACTORS.noisy : FACTORS.exact;
  return {
    isAutomatic: step === undefined,
    start: async (automatic: () => Promise<number>): Promise<StepSchedule> => ({
      base: step ?? (await automatic()),
      steps: 0,
    }),
    stepAt: ({ base, steps }: StepSchedule) => base / (1 + stepDecay * steps) ** stepPower,
    /** A seed of its own for each step. */
    seedAt: (steps: number) => seedOfStep(seed, steps),
    after: (pace: StepSchedule, { before, after }: StepOutcome): StepSchedule =>
      step === undefined ? { ...pace, base: pace.base * (after === before ? failure : success) } : pace,
  };
}
