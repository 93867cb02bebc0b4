/** Coordinate descent on a working set. An iteration solves for the set, and the whole gradient then shows what it lacked. */
import { uniform } from '../../kernels/random.js';
import type { SolverOptions } from './options.js';
import { required, type Solver } from './solver.js';

/** A set's own gap is brought to this share of the run's aim. */
const MARGIN = 0.5;
/** With no aim, an iteration leaves this share of the gap that the last one did. */
const LEFT = 1e-3;

export interface Memory {
  /** Of the last working set, if it had every weight that wanted to move. */
  gap: number;
  /** What its last step expected to gain. */
  decrement: number;
  /** Whether rounding kept that gap from closing. */
  isStuck: boolean;
}

export const coordinateDescent = ({ seed = 0 }: SolverOptions): Solver<Memory> => ({
  name: 'cd',
  provesItsGap: ({ isStuck }) => !isStuck,
  decrement: ({ gap, decrement, isStuck }) => (isStuck || gap < Infinity ? Math.min(gap, decrement) : gap),
  estimate: ({ gap, decrement }) => ({ bound: gap, size: decrement }),
  dualPoints: () => [() => undefined],

  start: () => Promise.resolve({ gap: Infinity, decrement: Infinity, isStuck: false }),

  async choose(memory, point, { objective, penalty, iteration, aim }) {
    const { x, scores, gap, isWhole, ...rest } = await required(objective.workingSet, 'cd').descend(
      point,
      penalty,
      aim
        ? { absolute: MARGIN * aim.absolute, estimable: (MARGIN * aim.absolute) / Math.sqrt(aim.relative) }
        : { absolute: LEFT * Math.min(memory.gap, point.value), estimable: 0 },
      Math.floor(uniform(seed, iteration) * 2 ** 53),
    );
    return { x, scores, memory: { ...rest, gap: isWhole ? gap : Infinity }, step: 1 };
  },
});
