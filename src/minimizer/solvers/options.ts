import {
  checkNotNegative,
  checkOneOf,
  checkPositive,
  checkThat,
  checkWhole,
  type Checks,
} from '../../checks.js';

export const SEARCH_NAMES = ['wolfe', 'backtracking'] as const;
const LEAST_FRACTION = 1e-3;

/** Each solver reads those that concern it. */
export interface SolverOptions {
  /** Curvature pairs that L-BFGS and OWL-QN remember. The default is 10. */
  pairs?: number;
  /** For L-BFGS without bounds. The default is the strong Wolfe search. */
  lineSearch?: (typeof SEARCH_NAMES)[number];
  /** η₀ in the step η₀ / (1 + stepDecay · k)^stepPower of gd, sgd, adagrad and ipa. By default it is found and adapted. */
  step?: number;
  /** The default is 0, a constant step. */
  stepDecay?: number;
  /** The default is 1. */
  stepPower?: number;
  /** The share of the rows in a mini-batch of sgd and adagrad. The default is 0.1. */
  fraction?: number;
  /** Steps that Adagrad's sum of squares remembers. The default is 5. */
  adagradMemory?: number;
  /** For whatever is random. The default is 0. */
  seed?: number;
}

export const SOLVER_CHECKS: Checks<SolverOptions> = {
  pairs: (name, value) => checkWhole(name, value, 1, 100),
  lineSearch: (name, value) => checkOneOf(name, value, SEARCH_NAMES),
  step: checkPositive,
  stepDecay: checkNotNegative,
  stepPower: checkNotNegative,
  fraction: (name, value) =>
    checkThat(name, value, value >= LEAST_FRACTION && value <= 1, `from ${LEAST_FRACTION} to 1`),
  adagradMemory: (name, value) => checkWhole(name, value, 1),
  seed: (name, value) => checkWhole(name, value, 0),
};
