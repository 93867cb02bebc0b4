import { InputError } from '../../errors.js';
import { MOST_UNKNOWNS } from '../../objectives/newton/costs.js';
import { adagrad } from './adagrad.js';
import { admm } from './admm.js';
import { alternation } from './als.js';
import { averaging } from './averaging.js';
import { coordinateDescent } from './cd.js';
import { descent } from './descent.js';
import { dualDescent } from './dual-cd.js';
import { hedging } from './hedging.js';
import { lbfgs } from './lbfgs.js';
import { newton } from './newton.js';
import { SOLVER_OPTIONS, type SolverOptions } from './options.js';
import { projected } from './projected.js';
import type { Solver } from './solver.js';
import { tron } from './tron.js';

/** What a problem may ask of a solver, in words. */
const DEMANDS = {
  l1: 'an L1 penalty',
  bounds: 'bounds',
  rotation: 'several batches',
  guidance: 'a direction from other batches than its search',
};
/** What a solver may need of a problem. */
const OFFERS = {
  hessian: 'second derivatives, which this objective does not give',
  matrix: `a linear model with second derivatives and at most ${MOST_UNKNOWNS} unknowns in a system`,
  dual: 'a linear model with an L2 penalty, and one of our losses that is neither softmax nor a deviance',
  columns: 'a linear model, and one of our losses that is smooth and has one score for each class',
  sweeps: 'the als loss',
  samples: 'rows to sample, which this objective does not have',
  partitions: 'a linear model whose features are not split (a grid such as 4x1)',
};

export type ProblemTraits = Partial<Record<keyof typeof DEMANDS | keyof typeof OFFERS | 'kinks', boolean>>;

/** What a job must know of a solver before it has made one. */
export interface SolverTraits {
  /** Whether it solves in actors of its own, so that several fits can run side by side. */
  isLocal?: boolean;
  /** Whether it takes a kink as it is, and not rounded. */
  takesKinks?: boolean;
  /** Whether its steps are the same for centred features as for others. */
  needsNoCentring?: boolean;
  /** What its last digits cost, beside those of a solver that gains them ever faster. */
  polishCost?: number;
  /** The field of its memory that the next fit to the same rows can use. */
  handsOn?: 'curvature' | 'slopes';
}

interface Entry extends SolverTraits {
  takes: (keyof typeof DEMANDS)[];
  needs?: keyof typeof OFFERS;
  make(options: SolverOptions, traits: ProblemTraits): Solver;
}

const fractionOf = ({ fraction = SOLVER_OPTIONS.fraction.default }: SolverOptions) => fraction;
const ANYTHING: Entry['takes'] = ['l1', 'bounds', 'rotation'];

const SOLVERS = {
  lbfgs: {
    takes: ['bounds', 'rotation', 'guidance'],
    make: (options, { bounds }) => (bounds ? projected('lbfgs', options) : lbfgs(options)),
  },
  owlqn: { takes: ANYTHING, make: (options) => projected('owlqn', options) },
  tron: { takes: ['rotation'], needs: 'hessian', make: tron },
  newton: {
    takes: ['l1', 'bounds'],
    needs: 'matrix',
    handsOn: 'curvature',
    needsNoCentring: true,
    make: (_, { l1, bounds }) => newton(!l1 && !bounds),
  },
  'dual-cd': {
    takes: [],
    needs: 'dual',
    isLocal: true,
    takesKinks: true,
    polishCost: 20,
    handsOn: 'slopes',
    make: dualDescent,
  },
  cd: {
    takes: ['l1', 'bounds'],
    needs: 'columns',
    needsNoCentring: true,
    isLocal: true,
    polishCost: 20,
    make: coordinateDescent,
  },
  gd: { takes: ANYTHING, make: (options) => descent('gd', options, 1) },
  sgd: {
    takes: ANYTHING,
    needs: 'samples',
    make: (options) => descent('sgd', options, fractionOf(options)),
  },
  adagrad: {
    takes: ANYTHING,
    make: (options, { samples }) => adagrad(options, samples ? fractionOf(options) : 1),
  },
  admm: { takes: ['l1', 'bounds'], needs: 'partitions', make: admm },
  ph: { takes: ['l1', 'bounds'], needs: 'partitions', make: hedging },
  ipa: { takes: [], needs: 'partitions', make: averaging },
  als: { takes: [], needs: 'sweeps', make: alternation },
} satisfies Record<string, Entry>;

export type SolverName = keyof typeof SOLVERS;
export const SOLVER_NAMES = Object.keys(SOLVERS) as SolverName[];

export const solverTraitsOf = (name: SolverName): SolverTraits => SOLVERS[name] as Entry;

export const needsPartitions = (name: string | undefined) =>
  (SOLVERS as Record<string, Entry | undefined>)[name ?? '']?.needs === 'partitions';

function objectionTo(name: SolverName, traits: ProblemTraits): string | undefined {
  const { takes, needs }: Entry = SOLVERS[name];
  const refused = (Object.keys(DEMANDS) as Entry['takes']).find(
    (demand) => traits[demand] && !takes.includes(demand),
  );
  if (refused) return `cannot work with ${DEMANDS[refused]}`;
  if (traits.guidance && traits.bounds)
    return `cannot work with both ${DEMANDS.bounds} and ${DEMANDS.guidance}`;
  return needs && !traits[needs] ? `needs ${OFFERS[needs]}` : undefined;
}

export const canSolve = (name: SolverName, traits: ProblemTraits) => !objectionTo(name, traits);

/** Refuses a solver that cannot work on the problem, and names those that can. */
export function checkSolver(name: SolverName, traits: ProblemTraits): void {
  const objection = objectionTo(name, traits);
  if (!objection) return;
  const able = SOLVER_NAMES.filter((other) => canSolve(other, traits));
  throw new InputError(
    `${name} ${objection}; ${able.length > 0 ? `use ${able.join(', ')}` : 'no solver takes this combination'}`,
  );
}

export function solverFor(name: SolverName, options: SolverOptions, traits: ProblemTraits): Solver {
  checkSolver(name, traits);
  return (SOLVERS[name] as Entry).make(options, traits);
}
