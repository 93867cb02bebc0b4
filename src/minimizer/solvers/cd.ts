/** Coordinate descent on a working set. An iteration solves for the set, and the whole gradient then shows what it lacked. */
import { seedOfStep } from '../../kernels/random.js';
import { SOLVER_OPTIONS, type SolverOptions } from './options.js';
import { required, type Solver } from './solver.js';

/** A set's own gap is brought to this share of the run's aim. */
const MARGIN = 0.9;
/** With no aim, an iteration leaves this share of the gap that the last one did. */
const LEFT = 1e-3;

/** Of the last working set. */
export interface CdMemory {
  /** What a proof would give if there were no other columns. */
  gap: number;
  estimate: number;
  /** Whether its steps gained nothing, so that a proof will come no nearer. */
  isStuck: boolean;
}

export const coordinateDescent = ({
  seed = SOLVER_OPTIONS.seed.default,
}: SolverOptions): Solver<CdMemory> => ({
  name: 'cd',
  provesItsGap: ({ isStuck }) => !isStuck,
  timesItsProofs: true,
  decrement: ({ gap, estimate }) => Math.min(gap, estimate),
  estimate: ({ gap, estimate }) => ({ bound: gap, size: estimate }),
  dualPoints: () => [() => undefined],

  start: () => Promise.resolve({ gap: Infinity, estimate: Infinity, isStuck: false }),

  async choose(memory, point, { objective, penalty, iteration, aim }) {
    const absolute = aim ? MARGIN * aim.absolute : LEFT * Math.min(memory.gap, point.value);
    const { x, scores, ...next } = await required(objective.workingSet, 'cd').descend(
      point,
      penalty,
      { absolute, estimable: aim ? absolute / Math.sqrt(aim.relative) : 0 },
      seedOfStep(seed, iteration),
    );
    return { x, scores, memory: next, step: 1 };
  },
});
