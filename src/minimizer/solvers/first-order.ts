import type { Penalty } from '../../objectives/penalty.js';
import type { Point } from '../../objectives/point.js';
import type { DistVec } from '../../vector/dist-vec.js';
import type { SolverOptions } from './options.js';
import { largestCurvature, stepScheduler, type StepSchedule } from './step-schedule.js';
import { required, type Solver } from './solver.js';

/** One step from a gradient. The state is a vector that the rule accumulates, if it needs one. */
export interface StepRule {
  name: string;
  /** The step that goes as far as plain gradient descent would with a step of 1. */
  unitStep(point: Point): Promise<number>;
  apply(
    at: { x: DistVec; state: DistVec | null; steps: number },
    g: DistVec,
    step: number,
    penalty: Penalty,
  ): [x: DistVec, state: DistVec | null];
}

export interface FirstOrderMemory {
  pace: StepSchedule;
  state: DistVec | null;
}

/**
 * A solver that applies a rule to the whole gradient, or to mini-batches: seeded Bernoulli samples of the rows. An
 * iteration is then 1 / fraction of them, one pass over the data in all, and runs as a single step of the job.
 */
export function firstOrder(
  rule: StepRule,
  options: SolverOptions,
  fraction: number,
): Solver<FirstOrderMemory> {
  const pace = stepScheduler(options, fraction < 1);
  const count = Math.round(1 / fraction);
  return {
    name: rule.name,

    async start(point, context) {
      const automatic = async () => (await rule.unitStep(point)) / (await largestCurvature(point, context));
      return { pace: await pace.start(automatic), state: null };
    },

    async choose(memory, point, { objective, penalty }) {
      let [{ x }, { state }, { steps }] = [point, memory, memory.pace];
      const seeds = Array.from({ length: count }, (_, k) => pace.seedAt(steps + k));
      const gradients =
        fraction < 1
          ? await required(objective.sample?.(seeds, fraction), rule.name)
          : [() => point.gradient];
      for (const gradientAt of gradients) {
        const [next, nextState] = rule.apply(
          { x, state, steps },
          gradientAt(x),
          pace.stepAt({ ...memory.pace, steps }),
          penalty,
        );
        [x, state] = [next.fixed(), nextState?.fixed() ?? null];
        steps++;
      }
      const after = {
        pace: { ...memory.pace, steps: memory.pace.steps + count },
        state: state?.persist() ?? null,
      };
      return { x: x.persist(), memory: after, step: pace.stepAt(memory.pace), tentative: pace.isAutomatic };
    },

    update: (memory, outcome) => Promise.resolve({ ...memory, pace: pace.after(memory.pace, outcome) }),
  };
}
