import type { Ground, Solver } from './solver.js';

export interface Memory {
  handedOver: boolean;
  inner: unknown;
}

/** Runs `first`, which makes moves, until `isDone` says so after one of them; then `second` starts from there. */
export function relay(
  first: Solver,
  second: Solver,
  isDone: (iterations: number, ground: Ground) => boolean,
): Solver<Memory> {
  const active = ({ handedOver }: Memory) => (handedOver ? second : first);
  return {
    name: second.name,
    search: second.search,
    path: second.path,
    decrement: (memory) => active(memory).decrement?.(memory.inner),

    async start(point, ground) {
      // Later than that, this is the second solver forgetting its past.
      const handedOver = ground.iteration > 0;
      return { handedOver, inner: await (handedOver ? second : first).start(point, ground) };
    },

    rebase: async (memory, point, ground) => ({
      ...memory,
      inner: (await active(memory).rebase?.(memory.inner, point, ground)) ?? memory.inner,
    }),

    async choose(memory, point, ground) {
      const choice = await active(memory).choose(memory.inner, point, ground);
      return { ...choice, memory: 'memory' in choice ? { ...memory, inner: choice.memory } : memory };
    },

    async update(memory, outcome, ground) {
      const inner = (await active(memory).update?.(memory.inner, outcome, ground)) ?? memory.inner;
      if (memory.handedOver || !isDone(ground.iteration + 1, ground)) return { ...memory, inner };
      return { handedOver: true, inner: await second.start(outcome.after, ground) };
    },
  };
}
