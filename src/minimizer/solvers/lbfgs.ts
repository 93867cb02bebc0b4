import { backtracking } from '../searches/backtracking.js';
import { strongWolfe } from '../searches/wolfe.js';
import {
  emptyHistory,
  extended,
  firstStepOf,
  quasiNewtonDirection,
  regarding,
  type History,
} from './history.js';
import type { SolverOptions } from './options.js';
import type { Solver } from './solver.js';

/** Limited-memory BFGS: d = −H g, where H agrees with the last few changes in the gradient. */
export function lbfgs(
  { pairs = 10, lineSearch = 'wolfe' }: SolverOptions = {},
  firstStep?: number,
): Solver<History> {
  return {
    name: 'lbfgs',
    search: lineSearch === 'wolfe' ? strongWolfe() : backtracking,
    start: ({ gradient }, { objective }) => emptyHistory(gradient, objective.stiff),
    rebase: (history, { gradient }) => regarding(history, gradient),

    choose(history, { gradient }) {
      const { direction, slope } = quasiNewtonDirection(history, gradient);
      return Promise.resolve({
        direction: direction.persist(),
        slope,
        firstStep: firstStepOf(history, firstStep),
      });
    },

    update(history, { before, after, direction, step }) {
      const y = after.gradient.minus(before.gradient).persist();
      const move = direction ? { s: direction, step } : { s: after.x.minus(before.x).persist(), step: 1 };
      return extended(history, { ...move, y }, after.gradient, pairs);
    },
  };
}
