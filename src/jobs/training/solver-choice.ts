import { InputError } from '../../errors.js';
import { notice, type Listener } from '../../events.js';
import {
  canSolve,
  checkSolver,
  solverFor,
  type SolverName,
  type ProblemTraits,
} from '../../minimizer/solvers/index.js';
import { solverChain } from '../../minimizer/solvers/chain.js';
import type { Solver } from '../../minimizer/solvers/solver.js';
import { parseGrid } from '../../data/grid.js';
import { HESSIANS_AT_A_KINK, iterationCost, type Costs } from '../../objectives/newton/costs.js';
import { TRAIN_SETTINGS, type TrainSettings } from './settings.js';

const TAKE_A_WARM_UP = ['lbfgs', 'owlqn', 'tron'];

/**
 * The Hessians that Newton's method typically forms, and the iterations of its rival that it may cost. The rival of a
 * smooth problem turns to the Hessian itself once it has spent as much, so there Newton must be the clear winner.
 */
const NEWTON = {
  smooth: { hessians: 4, worth: 40 },
  sparse: { hessians: 4, worth: 150 },
  kinked: { hessians: HESSIANS_AT_A_KINK, worth: 2000 },
};
/** Below this many multiplications, a tenth of a second or two, the surer method is worth its cost. */
const TRIFLE = 5e8;

/** What coordinate descent typically costs. */
const CD_PASSES = 60;

/** What the choice of a solver rests on, beside the settings. */
export interface ProblemFacts {
  offers: ProblemTraits;
  /** Of a linear model. */
  costs?: Costs;
  isQuadratic?: boolean;
  stopsEarly?: boolean;
  suitsDual?: boolean;
  /** Why no host has room for a copy of the data, in words. */
  shortage?: string;
}

export interface Method {
  name: SolverName;
  traits: ProblemTraits;
  /** If it was not asked for. */
  why?: string;
  /** Whether Newton's method suits the data's shape, even if it is not used. */
  suitsNewton: boolean;
}

const demandsOf = ({
  l1,
  lower,
  upper,
  batches = TRAIN_SETTINGS.batches.default,
  averageBatches = TRAIN_SETTINGS.averageBatches.default,
  searchBatch,
}: TrainSettings): ProblemTraits => ({
  l1: Boolean(l1),
  bounds: lower !== undefined || upper !== undefined,
  rotation: batches > 1,
  guidance: averageBatches > 1 || searchBatch === 'next',
});

function suitsNewton(
  { l1, bounds, kinks, matrix }: ProblemTraits,
  { costs, isQuadratic }: ProblemFacts,
): boolean {
  if (!matrix || !costs) return false;
  const { hessians, worth } = NEWTON[kinks ? 'kinked' : l1 || bounds ? 'sparse' : 'smooth'];
  return (isQuadratic ? 1 : hessians) * costs.whole <= Math.max(TRIFLE, worth * iterationCost(costs));
}

function priceOf({ costs }: ProblemFacts): string {
  if (!costs || costs.whole === Infinity) return 'the Hessian is too large to form';
  const passes = Math.ceil(costs.whole / costs.pass);
  return `the Hessian costs about ${passes} pass${passes === 1 ? '' : 'es'} over the data`;
}

/** What keeps `auto` from Newton's method, whatever it costs. */
function obstacleIn(
  { rotation, hessian }: ProblemTraits,
  settings: TrainSettings,
  { stopsEarly }: ProblemFacts,
) {
  if (rotation) return 'batches rotate';
  if (!hessian) return 'the objective gives no second derivatives';
  if (settings.pairs ?? settings.lineSearch) return 'its options are set';
  if (settings.warmUp) return 'there is a warm-up';
  return stopsEarly ? 'early stopping needs short steps' : undefined;
}

/** Whether the settings let `auto` take a coordinate method. */
function allows(name: 'cd' | 'dual-cd', settings: TrainSettings, survey: ProblemFacts): boolean {
  const { solver = TRAIN_SETTINGS.solver.default, tolerance } = settings;
  const traits = { ...demandsOf(settings), ...survey.offers };
  if (solver !== 'auto' || tolerance !== undefined || obstacleIn(traits, settings, survey)) return false;
  return canSolve(name, traits);
}

function suitsCd(settings: TrainSettings, traits: ProblemTraits, survey: ProblemFacts): boolean {
  if (!survey.costs || !allows('cd', settings, survey)) return false;
  const { pass, activeSets } = survey.costs;
  return !suitsNewton(traits, survey) || activeSets > Math.max(TRIFLE, CD_PASSES * pass);
}

/** What dual coordinate descent would have to beat, if `auto` may take it at all. */
export function rivalOfDual(settings: TrainSettings, survey: ProblemFacts): 'newton' | 'grid' | undefined {
  if (!allows('dual-cd', settings, survey)) return undefined;
  return suitsNewton({ ...demandsOf(settings), ...survey.offers }, survey) ? 'newton' : 'grid';
}

function automatic(
  traits: ProblemTraits,
  settings: TrainSettings,
  survey: ProblemFacts,
): [SolverName, why: string] {
  const obstacle = obstacleIn(traits, settings, survey);
  const [local, merit] = traits.l1
    ? (['cd', 'there is an L1 penalty on many features'] as const)
    : (['dual-cd', 'the rows overlap little for this penalty'] as const);
  const { shortage } = survey;
  const suits = traits.l1 ? suitsCd(settings, traits, survey) : survey.suitsDual;
  if (suits && !shortage)
    return [local, suitsNewton(traits, survey) ? merit : `${merit}, and ${priceOf(survey)}`];
  const regret = suits ? `; ${local} would be faster, but ${shortage}` : '';
  if (!obstacle && suitsNewton(traits, survey)) {
    const { whole, pass } = survey.costs as Costs;
    const isSmall = whole <= TRIFLE / 100 || (whole <= TRIFLE && whole > 100 * pass);
    return ['newton', (isSmall ? 'the Hessian is small' : priceOf(survey)) + regret];
  }
  const and = (cause: string) => (obstacle ? cause : `${cause}, and ${priceOf(survey)}${regret}`);
  if (traits.l1) return ['owlqn', and('there is an L1 penalty')];
  if (traits.bounds) return ['lbfgs', and('there are bounds')];
  const takesTron = traits.kinks && !obstacleIn(traits, { ...settings, warmUp: 0 }, { offers: traits });
  if (takesTron) return ['tron', and('the loss has a kink')];
  return ['lbfgs', obstacle ?? and('the problem is smooth')];
}

export function chooseMethod(settings: TrainSettings, survey: ProblemFacts): Method {
  const { solver = TRAIN_SETTINGS.solver.default } = settings;
  const traits = { ...demandsOf(settings), ...survey.offers };
  const [name, why] = solver === 'auto' ? automatic(traits, settings, survey) : [solver];
  return { name, why, traits, suitsNewton: suitsNewton(traits, survey) };
}

/** Refuses what cannot work, as far as that is known before any data is read. */
export function checkSolverEarly(settings: TrainSettings): void {
  const partitions = !settings.grid || parseGrid(settings.grid)[1] === 1;
  const sweeps = settings.loss === 'als';
  const { name, traits } = chooseMethod(settings, {
    offers: { hessian: true, matrix: true, dual: true, columns: true, samples: true, partitions, sweeps },
  });
  checkSolver(name, traits);
  if (settings.warmUp && !TAKE_A_WARM_UP.includes(name)) {
    throw new InputError(`${name} takes no warm-up; use ${TAKE_A_WARM_UP.join(', ')}`);
  }
  if (settings.warmUp) checkSolver(settings.warmUpSolver ?? TRAIN_SETTINGS.warmUpSolver.default, traits);
}

export function solverOf({ name, why, traits }: Method, settings: TrainSettings, emit: Listener): Solver {
  const solver = solverFor(name, settings, traits);
  if (why) emit(notice(`using the ${name} solver, since ${why}`));
  const { warmUp = TRAIN_SETTINGS.warmUp.default, warmUpSolver = TRAIN_SETTINGS.warmUpSolver.default } =
    settings;
  return warmUp > 0
    ? solverChain(solverFor(warmUpSolver, settings, traits), solver, (done) => done >= warmUp)
    : solver;
}
