import { checkNotNegative, checkOneOf, checkPositive, checkThat, checkWhole } from '../checks.js';
import { InputError } from '../errors.js';
import type { Precision } from '../kernels/kernels.js';
import { SEARCH_NAMES, type LbfgsOptions } from '../minimizer/solvers/lbfgs.js';
import { parseGrid } from '../objectives/data/grid.js';
import { LOSS_NAMES, type LossName } from '../objectives/losses.js';

export const SOLVER_NAMES = ['auto', 'lbfgs'] as const;

/** What decides the model. A checkpoint keeps these, and `resume` uses them again. */
export interface TrainSettings extends LbfgsOptions {
  /** By default it is chosen from the labels. */
  loss?: LossName;
  /** LIBLINEAR's C, which means l2 = 1 / (C · rows). The default is 1 if no penalty is named. */
  c?: number;
  l2?: number;
  /** Whether to fit an intercept, which is never penalised. The default is true. */
  intercept?: boolean;
  /** Applies the penalty to the weights of standardised features. The model is still in the data's units. */
  standardize?: boolean;
  solver?: (typeof SOLVER_NAMES)[number];
  /** On the gradient's norm, relative to its norm at zero weights. The default is 1e-6, or 1e-4 in f32. */
  tolerance?: number;
  /** The default is 1000. */
  maxIterations?: number;
  seed?: number;
  /** Of the data's values and the solver's vectors. The default is f64. */
  precision?: Precision;
  /** Example partitions × feature partitions, such as `4x2`. By default it is chosen from the data's shape. */
  grid?: string;
}

const checkFlag = (name: string, value: unknown) =>
  checkThat(name, value, typeof value === 'boolean', 'true or false');

const CHECKS: { [Name in keyof Required<TrainSettings>]: (value: TrainSettings[Name]) => void } = {
  loss: (value) => checkOneOf('loss', value, LOSS_NAMES),
  c: (value) => checkPositive('c', value),
  l2: (value) => checkNotNegative('l2', value),
  intercept: (value) => checkFlag('intercept', value),
  standardize: (value) => checkFlag('standardize', value),
  solver: (value) => checkOneOf('solver', value, SOLVER_NAMES),
  pairs: (value) => checkWhole('pairs', value, 1, 100),
  lineSearch: (value) => checkOneOf('lineSearch', value, SEARCH_NAMES),
  tolerance: (value) => checkNotNegative('tolerance', value),
  maxIterations: (value) => checkWhole('maxIterations', value, 0),
  seed: (value) => checkWhole('seed', value, 0),
  precision: (value) => checkOneOf('precision', value, ['f64', 'f32']),
  grid: (value) => void parseGrid(value ?? ''),
};

export const SETTING_NAMES = Object.keys(CHECKS) as (keyof TrainSettings)[];

/** A mistyped option is an error, not a silent default. */
export function checkSettings(given: TrainSettings): TrainSettings {
  const entries = Object.entries(given).filter(([, value]) => value !== undefined);
  for (const [name, value] of entries) {
    if (!Object.hasOwn(CHECKS, name)) throw new InputError(`there is no option named ${name}`);
    CHECKS[name as keyof TrainSettings](value as never);
  }
  if (given.c !== undefined && given.l2 !== undefined)
    throw new InputError('c and l2 set the same penalty: give one of them');
  return Object.fromEntries(entries);
}
