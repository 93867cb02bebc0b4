/** Dual coordinate descent. An iteration is many passes over the rows, and its slopes prove the gap. */
import { seedOfStep } from '../../kernels/random.js';
import type { DistVec } from '../../vector/dist-vec.js';
import { SOLVER_OPTIONS, type SolverOptions } from './options.js';
import { required, type Solver } from './solver.js';

/** An iteration aims to leave no more than this share of the gap that the last one saw. */
const LEFT = { withAim: 0.25, without: 0.01 };

export interface DualCdMemory {
  slopes: DistVec | null;
  /** As the rows showed it during the last pass. */
  gap: number;
}

export const dualDescent = ({ seed = SOLVER_OPTIONS.seed.default }: SolverOptions): Solver<DualCdMemory> => ({
  name: 'dual-cd',
  provesItsGap: () => true,
  decrement: ({ gap }) => gap,
  // In scaled coordinates, a gradient g leaves about ½ ‖g‖².
  residual: ({ gap }) => Math.sqrt(2 * gap),
  dualPoints: ({ slopes }) => (slopes ? [() => slopes] : []),

  start: (_, { objective }) =>
    Promise.resolve({ slopes: required(objective.dual, 'dual-cd').inherited ?? null, gap: Infinity }),

  async choose(memory, point, { objective, iteration, aim, hasBound }) {
    const dual = required(objective.dual, 'dual-cd');
    const absolute = aim
      ? Math.min(aim.absolute, LEFT.withAim * memory.gap)
      : LEFT.without * Math.min(memory.gap, point.value);
    const { x, ...next } = await dual.descend(
      point,
      memory.slopes ?? (hasBound ? dual.slopesAt(point) : null),
      { absolute, relative: aim?.relative ?? 1 },
      seedOfStep(seed, iteration),
    );
    return { x, memory: next, step: 1 };
  },
});
