import type { Cloud } from '../../data/clouds.js';
import { METRICS, TILE } from '../../kernels/transport.js';
import type { Iterate } from '../../minimizer/iterate.js';
import { lbfgs } from '../../minimizer/solvers/lbfgs.js';
import { solverChain } from '../../minimizer/solvers/chain.js';
import { sinkhorn } from '../../minimizer/solvers/sinkhorn.js';
import type { Solver } from '../../minimizer/solvers/solver.js';
import { surrogateSteps } from '../../minimizer/solvers/surrogate.js';
import type { Problem } from '../../minimizer/state.js';
import { firstOf } from '../../minimizer/stopping.js';
import type { GridSize } from '../../data/grid.js';
import { Penalty } from '../../objectives/penalty.js';
import { clustersOf, runsFor } from '../../objectives/transport/clusters.js';
import { TransportDual } from '../../objectives/transport/dual.js';
import { PlanPreconditioner } from '../../objectives/transport/preconditioner.js';
import { SparseSurrogate } from '../../objectives/transport/sparse-surrogate.js';
import { coarseStart, withPeaksInRange } from '../../objectives/transport/start.js';
import { rescalingFor } from '../../objectives/transport/totals.js';
import { withStoredCosts, type Pairing } from '../../objectives/transport/pairing.js';
import { precisionsFor } from './precision.js';
import { DEFAULT_TOLERANCE, TRANSPORT_SETTINGS, type TransportSettings } from './settings.js';

/** From zero potentials, exponents down to minus this cannot underflow. A smaller ε is reached by halving. */
const SAFE_EXPONENT = 40;
/** Each halving waits for a whole sweep, and for the marginal error to fall this far or the stage to be this long. */
const STAGE = { error: 0.02, longest: 20 };
/** Half-sweeps at the final ε before L-BFGS takes over. */
const SWEEPS = { auto: 4, lbfgs: 0, helped: 2 };
/** In the dual's coordinates the Hessian's eigenvalues lie between 0 and 2. */
const FIRST_STEP = 0.5;
const PAIRS = 20;
/** Points on a side of a cell: at most this many, and smaller cells only to keep 16 threads busy, or 64. */
const SIDE = { computed: 16_384, stored: 2048, for16: 1024, for64: 2048 };
/** With fewer coordinates, working a cost out is as fast as reading it. */
const STORED_FROM_DIMENSION = 32;
/** Of the tolerance, and at most of the total mass: what skipped tiles may hold. */
const NEGLECTED = { ofTolerance: 1 / 200, most: 1e-6 };
/** One host sorts a cloud of up to this many numbers. */
const MOST_SORTED = 2 ** 26;
const MOST_CONCENTRATION = 8;

const halvingsFor = ({ scale }: Pairing, epsilon: number) =>
  Math.max(0, Math.ceil(Math.log2(scale.largest / SAFE_EXPONENT / epsilon)));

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
function isWorthStoring(pairing: Pairing, epsilon: number): boolean {
  const { sizes, dimension, precision } = pairing.sides;
  const [bytes, cells] = [
    sizes[0] * sizes[1] * (precision === 'f32' ? 4 : 8),
    pairing.grid[0] * pairing.grid[1],
  ];
  const fits = bytes <= pairing.job.team.budgetBytes / 2 && bytes / cells <= 2 ** 30;
  return dimension >= STORED_FROM_DIMENSION && halvingsFor(pairing, epsilon) > 0 && fits;
}

export const isWorthSorting = (clouds: Cloud[]) =>
  clouds.every(({ rows, columns }) => columns <= TILE.dimensions && rows * columns <= MOST_SORTED);

export interface TransportRequest extends Pick<
  TransportSettings,
  'solver' | 'unbalanced' | 'storeCosts' | 'tolerance'
> {
  epsilon: number;
  /** Of the masses as they were given. */
  totals: number[];
  maxIterations: number;
  /** Whether smaller problems may help to solve it. */
  isMultiscale: boolean;
}

/** Which smaller problem helps: that between clusters, or that on the plan's heaviest entries. */
function helpFor(pairing: Pairing, { isMultiscale, unbalanced, epsilon }: TransportRequest) {
  const runs = runsFor(pairing.sides.sizes);
  if (!isMultiscale) return {};
  // Clusters of one point need no order.
  if (pairing.clouds[0].sorting || runs.every((run) => run === 1))
    return { clusters: clustersOf(pairing, runs) };
  return { isSparse: !unbalanced && halvingsFor(pairing, epsilon) > 0 };
}

function startFor(dual: TransportDual, { clusters, isSparse }: ReturnType<typeof helpFor>) {
  const { pairing, epsilon } = dual;
  const { clouds, masses, metric, sides } = pairing;
  const [zeros, halvings] = [masses.filledWith(0), halvingsFor(pairing, epsilon)];
  if (clusters && clouds[0].sorting) return coarseStart(dual, clusters, halvings);
  if (!isSparse || metric === METRICS.stored) return { start: zeros, halvings };
  // In d dimensions most pairs are nearly at right angles, and their costs vary √d times less than they could.
  const fewer = halvingsFor(pairing, epsilon * Math.min(Math.sqrt(sides.dimension), MOST_CONCENTRATION));
  return { start: withPeaksInRange(dual, zeros, epsilon * 2 ** fewer, 0), halvings: fewer };
}

function solverFor(
  { solver = TRANSPORT_SETTINGS.solver.default }: TransportRequest,
  halvings: number,
  isHelped: boolean,
  isSparse = false,
): Solver {
  if (solver === 'sinkhorn') return sinkhorn();
  const [quasiNewton, sweeps] = [lbfgs({ pairs: PAIRS }, FIRST_STEP), SWEEPS[isHelped ? 'helped' : solver]];
  if (halvings === 0 && sweeps === 0) return quasiNewton;
  const finish = isSparse ? surrogateSteps(quasiNewton) : quasiNewton;
  return solverChain(
    sinkhorn(),
    finish,
    (done, { stage }) => stage.number >= halvings && done - stage.since >= Math.max(2, sweeps),
  );
}

/** `dual` is for reading the solution, and `release` lets go of all that only the solver needs. */
export async function problemFor(asked: Pairing, terms: TransportRequest) {
  const { epsilon, totals, maxIterations, unbalanced: strength = Infinity } = terms;
  const { job, clouds, sides } = asked;
  const { mass } = rescalingFor(totals, epsilon, strength);
  const { tolerance = DEFAULT_TOLERANCE[sides.precision] * mass } = terms;
  const help = helpFor(asked, terms);
  const { clusters, isSparse = false } = help;
  const { pairing, finish } = await precisionsFor(asked, epsilon, tolerance / mass, isSparse);
  const isSorted = clouds[0].sorting !== undefined;
  const neglected = isSorted ? Math.min((NEGLECTED.ofTolerance * tolerance) / mass, NEGLECTED.most) : 0;
  const dualOf = (each: Pairing) => new TransportDual(each, { epsilon, strength, totals, neglected });
  const dual = dualOf(pairing);
  const finer = finish && dualOf(finish.pairing);

  const stores = !isSorted && (terms.storeCosts ?? (!isSparse && isWorthStoring(pairing, epsilon)));
  const solved = stores ? dualOf(withStoredCosts(pairing)) : dual;
  const { start, halvings } = await startFor(dual, help);
  const hasPreconditioner = clusters ?? (terms.isMultiscale && !dual.isBalanced);
  const preconditioner = hasPreconditioner ? new PlanPreconditioner(solved, clusters) : undefined;
  const surrogate = new SparseSurrogate(solved, tolerance / mass);

  // The stages halve ε, and one more may then finish in f64.
  const isAtEpsilon = ({ stage }: Pick<Iterate, 'stage'>) => stage.number >= halvings;
  // Potentials that have had no update since ε was halved can give a plan of any mass.
  const isAtLimit = ({ stage, iteration }: Pick<Iterate, 'stage' | 'iteration'>) =>
    iteration >= maxIterations && (halvings === 0 || stage.number > halvings || iteration > stage.since);
  const stops = firstOf(
    (at) => (at.gradientNorm <= tolerance ? 'marginal-tolerance' : null),
    (at) => (isAtLimit(at) ? 'max-iterations' : null),
  );
  const problem: Problem = {
    objectiveAt: (_, stage) => ({
      ...(finer && stage > halvings
        ? finer.objectiveAt(epsilon)
        : solved.objectiveAt(epsilon * 2 ** (halvings - stage))),
      preconditioner,
      surrogateStep: (at, anchor) => surrogate.stepFrom(at, anchor),
    }),
    shouldSharpen({ iteration, stage, gradientNorm }, isStuck) {
      if (stage.number > halvings) return false;
      if (stage.number === halvings)
        return (
          finish !== undefined &&
          (isStuck || isAtLimit({ stage, iteration }) || gradientNorm <= finish.fromError * mass)
        );
      const sweeps = iteration - stage.since;
      // A run that is about to stop goes to the ε that was asked for first, so that its figures are of that problem.
      const isEnding = iteration + 2 * (halvings - stage.number) + 1 >= maxIterations;
      return sweeps >= 2 && (gradientNorm <= STAGE.error * mass || sweeps >= STAGE.longest || isEnding);
    },
    measure: (point) => dual.marginalError(point),
    penalty: new Penalty(),
    solver: solverFor(terms, halvings, isSorted || isSparse, isSparse),
    start,
    shouldStop: (at) => (isAtEpsilon(at) ? stops(at) : null),
  };
  function release(): void {
    preconditioner?.factor.release();
    surrogate.entries.release();
    if (solved.pairing.costs !== pairing.costs) job.unpersist(solved.pairing.costs);
    if (finish && pairing.costs !== asked.costs) job.unpersist(pairing.costs);
  }
  return { problem, dual: finer ?? dual, isAtEpsilon, release };
}
