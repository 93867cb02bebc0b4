import type { DistVec } from '../../vector/dist-vec.js';
import { required, type Solver } from './solver.js';

/** Of the gradient's norm: a step that leaves more than the first share calls for a new surrogate, and more than the second is poor. */
const LEFT = { stale: 0.2, poor: 0.9 };
const MOST_POOR_STEPS = 3;

type Memory = { anchor: DistVec; poorSteps: number } | { fallback: unknown };

/** Steps to the minimum of the objective's surrogate. If several in a row do little, or a search fails, `fallback` takes over. */
export function surrogateSteps(fallback: Solver): Solver<Memory> {
  return {
    name: fallback.name,
    search: fallback.search,
    start: async (point, context) =>
      context.isRetry
        ? { fallback: await fallback.start(point, context) }
        : { anchor: point.x, poorSteps: 0 },

    rebase: async (memory, point, context) =>
      'fallback' in memory
        ? { fallback: (await fallback.rebase?.(memory.fallback, point, context)) ?? memory.fallback }
        : memory,

    async choose(memory, point, context) {
      if ('fallback' in memory) {
        const choice = await fallback.choose(memory.fallback, point, context);
        return { ...choice, memory: 'memory' in choice ? { fallback: choice.memory } : memory };
      }
      const direction = required(
        context.objective.surrogateStep?.(point, memory.anchor),
        'a surrogate',
      ).persist();
      return { direction, slope: await direction.dot(point.gradient), firstStep: 1 };
    },

    async update(memory, outcome, context) {
      if ('fallback' in memory)
        return { fallback: (await fallback.update?.(memory.fallback, outcome, context)) ?? memory.fallback };
      const { before, after } = outcome;
      const [from, to] = await Promise.all([before.gradient.norm(), after.gradient.norm()]);
      const poorSteps = to > LEFT.poor * from ? memory.poorSteps + 1 : 0;
      if (poorSteps === MOST_POOR_STEPS) return { fallback: await fallback.start(after, context) };
      return { anchor: to > LEFT.stale * from ? after.x : memory.anchor, poorSteps };
    },
  };
}
