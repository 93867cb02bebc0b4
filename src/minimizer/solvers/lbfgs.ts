import { backtracking } from '../searches/backtracking.js';
import { strongWolfe } from '../searches/wolfe.js';
import { emptyHistory, extended, quasiNewtonDirection, type History } from './history.js';
import type { Solver } from './solver.js';

export const SEARCH_NAMES = ['wolfe', 'backtracking'] as const;

export interface LbfgsOptions {
  /** Curvature pairs to remember. The default is 10. */
  pairs?: number;
  /** The default is the strong Wolfe search. */
  lineSearch?: (typeof SEARCH_NAMES)[number];
}

const progressOf = (memory: History) => ({ memory, gradientNorm: Math.sqrt(memory.gg) });

/** Limited-memory BFGS: d = −H g, where H agrees with the last few changes in the gradient. */
export function lbfgs({ pairs = 10, lineSearch = 'wolfe' }: LbfgsOptions = {}): Solver<History> {
  return {
    name: 'lbfgs',
    search: lineSearch === 'wolfe' ? strongWolfe() : backtracking,

    start: async ({ gradient }) => progressOf(await emptyHistory(gradient)),

    choose(history, { gradient }) {
      const { direction, slope } = quasiNewtonDirection(history, gradient);
      // With no history there is no scale, so the first move has length 1.
      const firstStep = history.pairs.length > 0 ? 1 : 1 / Math.sqrt(history.gg);
      return Promise.resolve({ direction: direction.persist(), slope, firstStep });
    },

    async update(history, before, after, s, step) {
      const y = after.gradient.minus(before.gradient).persist();
      return progressOf(await extended(history, { s, step, y }, after.gradient, pairs));
    },
  };
}
