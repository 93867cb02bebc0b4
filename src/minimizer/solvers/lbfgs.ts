import type { Preconditioner } from '../../objectives/preconditioner.js';
import type { Point } from '../../objectives/point.js';
import { backtracking } from '../searches/backtracking.js';
import { strongWolfe } from '../searches/wolfe.js';
import {
  decrementOf,
  emptyHistory,
  extended,
  firstStepOf,
  quasiNewtonDirection,
  regarding,
  type History,
} from './history.js';
import { SOLVER_OPTIONS, type SolverOptions } from './options.js';
import type { Solver } from './solver.js';

type Memory = History & { factor?: unknown; built?: { iteration: number; gg: number } };

/** The pairs are dropped, since their products were taken through the last preconditioner. */
async function preconditionedAt(
  point: Point,
  preconditioner: Preconditioner,
  iteration: number,
): Promise<Memory> {
  const factor = preconditioner.factorAt(point);
  const pg = preconditioner.apply(factor, point.gradient);
  const gg = await pg.dot(point.gradient);
  return { pairs: [], factor, pg, gg, built: { iteration, gg } };
}

/** Limited-memory BFGS: d = −H g, where H agrees with the last few changes in the gradient. */
export function lbfgs(
  {
    pairs = SOLVER_OPTIONS.pairs.default,
    lineSearch = SOLVER_OPTIONS.lineSearch.default,
  }: SolverOptions = {},
  firstStep?: number,
): Solver<Memory> {
  return {
    name: 'lbfgs',
    search: lineSearch === 'wolfe' ? strongWolfe() : backtracking,
    decrement: decrementOf,
    start: (point, { objective: { preconditioner, stiff }, iteration }) =>
      preconditioner?.isDueAfter(iteration)
        ? preconditionedAt(point, preconditioner, iteration)
        : emptyHistory(point.gradient, stiff),
    async rebase(history, { gradient }, { objective: { preconditioner } }) {
      const { factor, built } = history;
      if (!preconditioner || !factor) return regarding(history, gradient);
      const pg = preconditioner.apply(factor, gradient);
      return { pairs: [], factor, built, pg, gg: await pg.dot(gradient) };
    },

    choose(history, { gradient }) {
      const { direction, slope } = quasiNewtonDirection(history, gradient);
      return Promise.resolve({
        direction: direction.persist(),
        slope,
        firstStep: firstStepOf(history, firstStep),
      });
    },

    async update(history, { before, after, direction, step }, { objective: { preconditioner }, iteration }) {
      const { factor, built } = history;
      const since = built && {
        iterations: iteration + 1 - built.iteration,
        shrinkage: history.gg / built.gg,
      };
      if (preconditioner?.isDueAfter(iteration + 1, since))
        return preconditionedAt(after, preconditioner, iteration + 1);
      const y = after.gradient.minus(before.gradient).persist();
      const move = direction ? { s: direction, step } : { s: after.x.minus(before.x).persist(), step: 1 };
      if (!preconditioner || !factor || !history.pg)
        return extended(history, { ...move, y }, after.gradient, pairs);
      const pg = preconditioner.apply(factor, after.gradient);
      const py = pg.minus(history.pg).persist();
      return { ...(await extended(history, { ...move, y, py }, after.gradient, pairs, pg)), factor, built };
    },
  };
}
