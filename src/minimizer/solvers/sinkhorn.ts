import { required, type Solver } from './solver.js';

/**
 * Sinkhorn's algorithm in the log domain: u ← u − ε log(P1 / a), then v ← v − ε log(Pᵀ1 / b), each of which is
 * the exact minimum over its side. An iteration is one of them, and one pass over the pairs.
 */
export const sinkhorn = (): Solver<null> => ({
  name: 'sinkhorn',
  start: () => Promise.resolve(null),
  choose: (memory, point, { objective, iteration }) =>
    Promise.resolve({
      x: required(objective.blockStep?.(point, iteration), 'sinkhorn').persist(),
      memory,
      step: 1,
    }),
});
