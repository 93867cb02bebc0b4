import { InputError } from '../../errors.js';
import type { Listener } from '../../events.js';
import { checkSolver, solverFor, type SolverName, type Traits } from '../../minimizer/solvers/index.js';
import { relay } from '../../minimizer/solvers/relay.js';
import type { Solver } from '../../minimizer/solvers/solver.js';
import { parseGrid } from '../../objectives/data/grid.js';
import type { TrainSettings } from './settings.js';

const TAKE_A_WARM_UP = ['lbfgs', 'owlqn', 'tron'];

const demandsOf = ({
  l1,
  lower,
  upper,
  batches = 1,
  averageBatches = 1,
  searchBatch,
}: TrainSettings): Traits => ({
  l1: Boolean(l1),
  bounds: lower !== undefined || upper !== undefined,
  rotation: batches > 1,
  guidance: averageBatches > 1 || searchBatch === 'next',
});

function automatic(
  { l1, bounds, rotation, hessian, kinks }: Traits,
  settings: TrainSettings,
): [SolverName, why: string] {
  if (l1) return ['owlqn', 'there is an L1 penalty'];
  if (bounds) return ['lbfgs', 'there are bounds'];
  if (rotation) return ['lbfgs', 'batches rotate'];
  if (!hessian) return ['lbfgs', 'the objective gives no second derivatives'];
  if (settings.pairs ?? settings.lineSearch) return ['lbfgs', 'its options are set'];
  return kinks ? ['tron', 'the loss has a kink'] : ['lbfgs', 'the problem is smooth'];
}

const nameFor = (settings: TrainSettings, traits: Traits) =>
  settings.solver === undefined || settings.solver === 'auto'
    ? automatic(traits, settings)
    : ([settings.solver] as const);

/** Refuses what cannot work, as far as that is known before any data is read. */
export function checkSolverEarly(settings: TrainSettings): void {
  const partitions = !settings.grid || parseGrid(settings.grid)[1] === 1;
  const traits = { ...demandsOf(settings), hessian: true, samples: true, partitions };
  const [name] = nameFor(settings, traits);
  checkSolver(name, traits);
  if (settings.warmUp && !TAKE_A_WARM_UP.includes(name)) {
    throw new InputError(`${name} takes no warm-up; use ${TAKE_A_WARM_UP.join(', ')}`);
  }
  if (settings.warmUp) checkSolver(settings.warmUpSolver ?? 'adagrad', traits);
}

export function chooseSolver(settings: TrainSettings, offers: Traits, emit: Listener): Solver {
  const traits = { ...demandsOf(settings), ...offers };
  const [name, why] = nameFor(settings, traits);
  const solver = solverFor(name, settings, traits);
  if (why) emit({ event: 'notice', message: `using the ${name} solver, since ${why}` });
  const { warmUp = 0, warmUpSolver = 'adagrad' } = settings;
  return warmUp > 0
    ? relay(solverFor(warmUpSolver, settings, traits), solver, (done) => done >= warmUp)
    : solver;
}
