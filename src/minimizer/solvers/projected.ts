/**
 * OWL-QN (Andrew and Gao, 2007) and projected L-BFGS, which are one method: d = −H g for the steepest-descent
 * gradient g, and each trial is projected back onto the orthant and the bounds, so zeros and bounds are met exactly.
 *
 * Pairs come from the smooth gradient, on the coordinates that moved. Once the same coordinates stay pinned, this is
 * plain L-BFGS on the rest.
 */
import type { SearchPath } from '../../objectives/objective.js';
import { discard, type Point } from '../../objectives/point.js';
import { DistVec } from '../../vector/dist-vec.js';
import { backtracking } from '../searches/backtracking.js';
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
import type { SolverContext, Solver } from './solver.js';

/** Cached scores do not serve a path that bends, so each trial is a whole evaluation. */
function projectedPath({ objective, penalty }: SolverContext): SearchPath<unknown, Point> {
  return {
    async trial(from, direction, step, previous) {
      if (previous) discard(previous.carry);
      const x = penalty.project(from.x, from.x.plus(direction.times(step))).persist();
      const chord = x.minus(from.x).times(1 / step);
      const carry = await objective.evaluate(x);
      const onArrival = carry.gradient.plus(from.x.plus(x).sign().times(penalty.l1Like(x)));
      const [chordSlope, slope] = await DistVec.dots([
        [penalty.steepest(from), chord],
        [onArrival, chord],
      ]);
      // A chord that does not descend is too long: shorter ones approach the direction itself.
      return { step, value: chordSlope < 0 ? carry.value : NaN, slope, chordSlope, carry };
    },
    accept: (_from, _direction, { carry }) => carry,
  };
}

export function projected(
  name: string,
  { pairs = SOLVER_OPTIONS.pairs.default }: SolverOptions = {},
): Solver<History> {
  return {
    name,
    search: backtracking,
    path: projectedPath,
    decrement: decrementOf,
    start: (point, { penalty }) => emptyHistory(penalty.steepest(point)),
    rebase: (history, point, { penalty }) => regarding(history, penalty.steepest(point)),

    choose(history, point, { penalty }) {
      const g = penalty.steepest(point);
      const { direction: free, slope } = quasiNewtonDirection(history, g);
      // A pinned coordinate moves only downhill. That can only steepen the slope, and each trial measures its own.
      const direction = penalty
        .pinned(point.x)
        .select(free.sign().times(g).lessThan(0).select(free, 0), free);
      return Promise.resolve({ direction: direction.persist(), slope, firstStep: firstStepOf(history) });
    },

    update(history, { before, after }, { penalty }) {
      const s = after.x.minus(before.x).persist();
      const y = s.select(after.gradient.minus(before.gradient), 0).persist();
      return extended(history, { s, step: 1, y }, penalty.steepest(after), pairs);
    },
  };
}
