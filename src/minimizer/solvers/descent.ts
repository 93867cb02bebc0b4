import { firstOrder } from './first-order.js';
import type { SolverOptions } from './options.js';

/**
 * Gradient descent and SGD: x ← S(x − γ g, γ · l1), within the bounds. With no penalty that is the plain update, and
 * since g includes l2 · x, with L2 it is (1 − γ · l2) x − γ ∇loss.
 */
export const descent = (name: string, options: SolverOptions, fraction: number) =>
  firstOrder(
    {
      name,
      unitStep: () => Promise.resolve(1),
      apply: ({ x }, g, step, penalty) => [penalty.shrink(x.plus(g.times(-step)), step), null],
    },
    options,
    fraction,
  );
