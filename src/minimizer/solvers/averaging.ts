import type { SolverOptions } from './options.js';
import { largestCurvature, stepScheduler, type StepSchedule } from './step-schedule.js';
import { required, type Solver } from './solver.js';

/**
 * Iterative parameter averaging: each partition makes a pass of SGD from the common point, and the results are
 * averaged by the partitions' weights. The step's schedule counts rounds.
 */
export function averaging(options: SolverOptions): Solver<StepSchedule> {
  const pace = stepScheduler(options, true);
  return {
    name: 'ipa',
    start: (point, context) => pace.start(async () => 1 / (await largestCurvature(point, context))),

    async choose(memory, { x }, { objective, penalty }) {
      const partitions = await required(objective.partitions?.(x), 'ipa');
      const step = pace.stepAt(memory);
      const local = partitions.descend(
        partitions.replicate(x),
        penalty.l2Like(x),
        step,
        pace.seedAt(memory.steps),
      );
      const mean = x.filledWith(0).plus(partitions.combine(local, partitions.shares));
      return {
        x: mean.persist(),
        step,
        memory: { ...memory, steps: memory.steps + 1 },
        tentative: pace.isAutomatic,
      };
    },

    update: (memory, outcome) => Promise.resolve(pace.after(memory, outcome)),
  };
}
