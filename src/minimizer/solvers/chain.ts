import type { SolverContext, Solver } from './solver.js';

export interface ChainMemory {
  handedOver: boolean;
  inner: unknown;
}

/** Runs `first`, which makes moves, until `isDone` says so after one of them; then `second` starts from there. */
export function solverChain(
  first: Solver,
  second: Solver,
  isDone: (iterations: number, context: SolverContext) => boolean,
): Solver<ChainMemory> {
  const active = ({ handedOver }: ChainMemory) => (handedOver ? second : first);
  return {
    name: second.name,
    search: second.search,
    path: second.path,
    decrement: (memory) => active(memory).decrement?.(memory.inner),

    async start(point, context) {
      // Later than that, this is the second solver forgetting its past.
      const handedOver = context.iteration > 0;
      return { handedOver, inner: await (handedOver ? second : first).start(point, context) };
    },

    rebase: async (memory, point, context) => ({
      ...memory,
      inner: (await active(memory).rebase?.(memory.inner, point, context)) ?? memory.inner,
    }),

    async choose(memory, point, context) {
      const choice = await active(memory).choose(memory.inner, point, context);
      return { ...choice, memory: 'memory' in choice ? { ...memory, inner: choice.memory } : memory };
    },

    async update(memory, outcome, context) {
      const inner = (await active(memory).update?.(memory.inner, outcome, context)) ?? memory.inner;
      if (memory.handedOver || !isDone(context.iteration + 1, context)) return { ...memory, inner };
      return { handedOver: true, inner: await second.start(outcome.after, context) };
    },
  };
}
