import type { Standpoint } from '../../minimizer/iterate.js';
import { lbfgs } from '../../minimizer/solvers/lbfgs.js';
import { relay } from '../../minimizer/solvers/relay.js';
import { sinkhorn } from '../../minimizer/solvers/sinkhorn.js';
import type { Problem } from '../../minimizer/state.js';
import { firstOf, iterationsReach } from '../../minimizer/stopping.js';
import type { GridSize } from '../../data/grid.js';
import { Penalty } from '../../objectives/penalty.js';
import type { Dual } from '../../objectives/transport/dual.js';
import type { Pairing } from '../../objectives/transport/pairing.js';
import type { TransportSettings } from './settings.js';

/** From zero potentials, exponents down to minus this cannot underflow. A smaller ε is reached by halving. */
const SAFE_EXPONENT = 40;
/** Each halving waits for a whole sweep, and for the marginal error to fall this far or the stage to be this long. */
const STAGE = { error: 0.02, longest: 20 };
/** Half-sweeps at the final ε before L-BFGS takes over. */
const SWEEPS = { auto: 4, lbfgs: 0 };
/** In the dual's coordinates the Hessian's eigenvalues lie between 0 and 2. */
const FIRST_STEP = 0.5;
const PAIRS = 20;
/** Points on a side of a cell: at most this many, and smaller cells only to keep 16 threads busy, or 64. */
const SIDE = { computed: 16_384, stored: 2048, for16: 1024, for64: 2048 };
/** With fewer coordinates, working a cost out is as fast as reading it. */
const STORED_FROM_DIMENSION = 32;

export const halvingsFor = ({ scale }: Pairing, epsilon: number) =>
  Math.max(0, Math.ceil(Math.log2(scale.largest / SAFE_EXPONENT / epsilon)));

export const usualEpsilon = ({ scale }: Pairing) => Number((scale.mean / 20).toPrecision(2)) || 1;

/** It depends on the sizes alone. A cost matrix is read by rows, so it is cut only that way. */
export function transportGrid([n, m]: number[], cost: 'computed' | 'stored' | 'matrix'): GridSize {
  const parts = (size: number, most: number) =>
    Math.min(
      2048,
      Math.max(
        Math.ceil(size / most),
        Math.min(4, Math.ceil(size / SIDE.for16)),
        Math.min(8, Math.ceil(size / SIDE.for64)),
      ),
    );
  if (cost === 'matrix') return [parts(n, Math.ceil(SIDE.stored ** 2 / m)), 1];
  return [parts(n, SIDE[cost]), parts(m, SIDE[cost])];
}

/** Storing pays for its fresh memory only over many passes, which is when ε is small. */
export function isWorthStoring(pairing: Pairing, epsilon: number): boolean {
  const { sizes, dimension, precision } = pairing.sides;
  const [bytes, cells] = [
    sizes[0] * sizes[1] * (precision === 'f32' ? 4 : 8),
    pairing.grid[0] * pairing.grid[1],
  ];
  const fits = bytes <= pairing.job.team.budgetBytes / 2 && bytes / cells <= 2 ** 30;
  return dimension >= STORED_FROM_DIMENSION && halvingsFor(pairing, epsilon) > 0 && fits;
}

export function problemFor(
  dual: Dual,
  { solver = 'auto' }: TransportSettings,
  tolerance: number,
  maxIterations: number,
): Problem {
  const halvings = halvingsFor(dual.pairing, dual.epsilon);
  const isLast = ({ stage }: Pick<Standpoint, 'stage'>) => stage.number === halvings;
  const finish = () => lbfgs({ pairs: PAIRS }, FIRST_STEP);
  const mixed = (sweeps: number) =>
    halvings === 0 && sweeps === 0
      ? finish()
      : relay(
          sinkhorn(),
          finish(),
          (done, ground) => isLast(ground) && done - ground.stage.since >= Math.max(2, sweeps),
        );
  return {
    objectiveAt: (_, stage) => dual.objectiveAt(dual.epsilon * 2 ** (halvings - stage)),
    shouldSharpen(at) {
      const sweeps = at.iteration - at.stage.since;
      // A run that is about to stop goes to the ε that was asked for first, so that its figures are of that problem.
      const isDone =
        sweeps >= 2 &&
        (at.gradientNorm <= STAGE.error ||
          sweeps >= STAGE.longest ||
          at.iteration + 2 * (halvings - at.stage.number) >= maxIterations);
      return !isLast(at) && isDone;
    },
    measure: (point) => dual.marginalError(point),
    penalty: new Penalty(),
    solver: solver === 'sinkhorn' ? sinkhorn() : mixed(SWEEPS[solver]),
    start: dual.unit.filledWith(0),
    shouldStop: (at) =>
      isLast(at)
        ? firstOf(
            () => (at.gradientNorm <= tolerance ? 'marginal-tolerance' : null),
            iterationsReach(maxIterations),
          )(at)
        : null,
  };
}
