import type { Preconditioner } from '../../objectives/newton/model.js';
import type { Point } from '../../objectives/point.js';
import type { DistVec } from '../../vector/dist-vec.js';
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
import type { SolverOptions } from './options.js';
import type { Solver } from './solver.js';

type Memory = History & { factor?: DistVec };

/** The pairs are dropped, since their products were taken through the last preconditioner. */
async function preconditionedAt(point: Point, preconditioner: Preconditioner): Promise<Memory> {
  const factor = preconditioner.factorAt(point);
  const pg = preconditioner.apply(factor, point.gradient);
  return { pairs: [], factor, pg, gg: await pg.dot(point.gradient) };
}

/** Limited-memory BFGS: d = −H g, where H agrees with the last few changes in the gradient. */
export function lbfgs(
  { pairs = 10, lineSearch = 'wolfe' }: SolverOptions = {},
  firstStep?: number,
): Solver<Memory> {
  return {
    name: 'lbfgs',
    search: lineSearch === 'wolfe' ? strongWolfe() : backtracking,
    decrement: decrementOf,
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

    async update(history, { before, after, direction, step }, { objective: { preconditioner }, iteration }) {
      if (preconditioner?.isDueAfter(iteration + 1)) return preconditionedAt(after, preconditioner);
      const y = after.gradient.minus(before.gradient).persist();
      const move = direction ? { s: direction, step } : { s: after.x.minus(before.x).persist(), step: 1 };
      const { factor } = history;
      if (!preconditioner || !factor || !history.pg)
        return extended(history, { ...move, y }, after.gradient, pairs);
      const pg = preconditioner.apply(factor, after.gradient);
      const py = pg.minus(history.pg).persist();
      return { ...(await extended(history, { ...move, y, py }, after.gradient, pairs, pg)), factor };
    },
  };
}
