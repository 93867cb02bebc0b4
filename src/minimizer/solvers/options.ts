import { inGroup, type Declarations } from '../../options/declaration.js';
import { notNegative, oneOf, positive, whole, within } from '../../options/kinds.js';

const SEARCH_NAMES = ['wolfe', 'backtracking'] as const;

/** Each solver reads those that concern it. */
export interface SolverOptions {
  /** Curvature pairs that L-BFGS and OWL-QN remember. */
  pairs?: number;
  /** For L-BFGS without bounds. `wolfe` is the strong Wolfe search. */
  lineSearch?: (typeof SEARCH_NAMES)[number];
  /** η₀ in the step η₀ / (1 + stepDecay · k)^stepPower of gd, sgd, adagrad and ipa. */
  step?: number;
  /** See `step`. With 0 the step is constant. */
  stepDecay?: number;
  /** See `step`. */
  stepPower?: number;
  /** The share of the rows in a mini-batch of sgd and adagrad. */
  fraction?: number;
  /** Steps that Adagrad's sum of squares remembers. */
  adagradMemory?: number;
  /** For whatever is random. */
  seed?: number;
}

export const SOLVER_OPTIONS = inGroup('Particular solvers', {
  pairs: { kind: whole(1, 100), flag: '<n>', help: 'curvature pairs of lbfgs and owlqn', default: 10 },
  lineSearch: { kind: oneOf(SEARCH_NAMES), flag: '<search>', help: 'of lbfgs', default: 'wolfe' },
  step: {
    kind: positive,
    flag: '<η>',
    help: 'of gd, sgd, adagrad and ipa: η/(1 + decay·k)^power',
    defaultWords: 'found and adapted',
  },
  stepDecay: { kind: notNegative, flag: '<decay>', help: 'in that step', default: 0 },
  stepPower: { kind: notNegative, flag: '<power>', help: 'in that step', default: 1 },
  fraction: { kind: within(1e-3, 1), flag: '<F>', help: 'of the rows in a mini-batch', default: 0.1 },
  adagradMemory: { kind: whole(1), flag: '<m>', help: 'steps that adagrad remembers', default: 5 },
  seed: { kind: whole(0), flag: '<n>', help: 'for whatever is random', default: 0, group: 'Solver' },
} satisfies Declarations<SolverOptions>);
