import {
  checkFlag,
  checkNotNegative,
  checkOneOf,
  checkOptions,
  checkPositive,
  checkText,
  checkThat,
  checkWhole,
  type Checks,
} from '../../checks.js';
import { InputError } from '../../errors.js';
import { TABLE_CHECKS, type TableOptions } from '../../formats/options.js';
import type { Precision } from '../../kernels/kernels.js';
import {
  isOfPairs,
  LOSS_NAMES,
  LOSS_PARAMETERS,
  LOSSES,
  parameterIn,
  type LossName,
  type LossParameters,
} from '../../losses/index.js';
import { SOLVER_NAMES, type SolverName } from '../../minimizer/solvers/index.js';
import { SOLVER_CHECKS, type SolverOptions } from '../../minimizer/solvers/options.js';
import { parseGrid } from '../../data/grid.js';

export const SOLVER_CHOICES = ['auto', ...SOLVER_NAMES];
export const WARM_UP_SOLVERS = ['sgd', 'adagrad'] as const;
export const SEARCH_BATCHES = ['same', 'next'] as const;
const MOST_BATCHES = 1000;
const MOST_FOLDS = 1000;
const MOST_NEGATIVES = 1000;
const MOST_CONFIDENCE = 1e6;
const MOST_FACTORS = 4096;

/** What decides the model. A checkpoint keeps these, and `resume` uses them again. */
export interface TrainSettings extends SolverOptions, TableOptions, LossParameters {
  /** By default it is chosen from the labels. */
  loss?: LossName;
  /** For the quantile loss: above 0 and below 1. The default is 0.5. */
  quantile?: number;
  /** For the tweedie loss: the power of the mean that the variance goes by, above 1 and below 2. The default is 1.5. */
  power?: number;
  /** Solves to rounding error, and gives each weight a standard error. A category's first level is its reference. */
  standardErrors?: boolean;
  /** The rank of a factorization machine. The default is 0, a linear model; 64 with the als loss, or 32 with bpr. */
  factors?: number;
  /** For the als loss: how much a pair that was seen counts beside one that was not. The default follows the data. */
  confidence?: number;
  /** For the bpr loss: negative examples for each positive one. The default is 1. */
  negatives?: number;
  /** For the bpr loss: the name of a `NegativeSampler` that the hosts' modules export. */
  sampler?: string;
  /** In place of `loss`: the name of a `UserLoss` that the hosts' modules export. */
  customLoss?: string;
  /** LIBLINEAR's C, which means l2 = 1 / (C · total weight). With no penalty named it is 1, free of the units of labels and dates. */
  c?: number;
  /** By itself it means l2 = 0. */
  l1?: number;
  /** A factor on l1 for each feature, from the first. Features past its end have 1. */
  l1Weights?: number[];
  l2?: number;
  /** Bounds on every weight but the intercept. */
  lower?: number;
  upper?: number;
  /** Whether to fit an intercept, which is never penalised. The default is true. */
  intercept?: boolean;
  /** Applies the penalty to the weights of standardised features. The model is still in the data's units. */
  standardize?: boolean;
  /** A factor on the weight of each class's rows, by label; or `balanced`, which gives all classes the same total. */
  classWeights?: Record<string, number> | 'balanced';
  /** The default, `auto`, chooses one and says which. */
  solver?: SolverName | 'auto';
  /** Stops when the objective is this near its minimum, relatively. The default is 1e-6, or 1e-4 for kinks, factors and f32. */
  gap?: number;
  /** In place of the default gap: stops when the gradient's norm is this share of its norm at zero weights. */
  tolerance?: number;
  /** The default is 1000, or with batches the larger of 100 and ten rotations. */
  maxIterations?: number;
  /** Macro-batches, used in rotation. */
  batches?: number;
  /** How many batches' gradients are averaged for each direction. The default is 1. */
  averageBatches?: number;
  /** Whether the step is searched on the batch that gave the gradient, as by default, or on the next. */
  searchBatch?: (typeof SEARCH_BATCHES)[number];
  /** Passes of `warmUpSolver` before the solver proper starts. */
  warmUp?: number;
  /** The default is adagrad. */
  warmUpSolver?: (typeof WARM_UP_SOLVERS)[number];
  /** With validation data: iterations without a lower validation loss before the run stops. The default is 10. */
  patience?: number;
  /** Whether the validation data's rows count by their own column of weights. */
  weighValidation?: boolean;
  /** Cross-validates the other settings in this many folds, and then fits the model to all the rows. */
  folds?: number;
  /** The share of the rows that the model is measured on, and not fitted to. */
  holdout?: number;
  /** Of the data's values and the solver's vectors. The default is f64. */
  precision?: Precision;
  /** Example partitions × feature partitions, such as `4x2`. By default it is chosen from the data's shape. */
  grid?: string;
}

const checkBound = (name: string, value: number) =>
  checkThat(name, value, Number.isFinite(value), 'a finite number');

const checkShare = (name: string, value: number) =>
  checkThat(name, value, value > 0 && value < 1, 'in the range above 0 and below 1');

function checkEach(name: string, values: unknown, expected: string, isList: boolean): void {
  checkThat(
    name,
    values,
    typeof values === 'object' && values !== null && Array.isArray(values) === isList,
    expected,
  );
  for (const [key, value] of Object.entries(values as object))
    checkNotNegative(`${name}[${key}]`, value as number);
}

const PARAMETER_CHECKS = Object.fromEntries(
  LOSS_PARAMETERS.map(({ name, range: [above, below] }) => [
    name,
    (_: string, value: number) =>
      checkThat(
        name,
        value,
        typeof value === 'number' && value > above && value < below,
        `in the range above ${above}${below < Infinity ? ` and below ${below}` : ''}`,
      ),
  ]),
) as Checks<LossParameters>;

const CHECKS: Checks<TrainSettings> = {
  ...SOLVER_CHECKS,
  ...TABLE_CHECKS,
  loss: (name, value) => checkOneOf(name, value, LOSS_NAMES),
  customLoss: checkText,
  ...PARAMETER_CHECKS,
  standardErrors: checkFlag,
  weighValidation: checkFlag,
  factors: (name, value) => checkWhole(name, value, 0, MOST_FACTORS),
  confidence: (name, value) =>
    checkThat(name, value, value >= 1 && value <= MOST_CONFIDENCE, `from 1 to ${MOST_CONFIDENCE}`),
  negatives: (name, value) => checkWhole(name, value, 1, MOST_NEGATIVES),
  sampler: checkText,
  c: checkPositive,
  l1: checkNotNegative,
  l1Weights: (name, value) => checkEach(name, value, 'a list of numbers', true),
  l2: checkNotNegative,
  lower: checkBound,
  upper: checkBound,
  intercept: checkFlag,
  standardize: checkFlag,
  classWeights: (name, value) =>
    value === 'balanced' || checkEach(name, value, '"balanced", or weights by label', false),
  solver: (name, value) => checkOneOf(name, value, SOLVER_CHOICES),
  gap: checkNotNegative,
  tolerance: checkNotNegative,
  maxIterations: (name, value) => checkWhole(name, value, 0),
  batches: (name, value) => checkWhole(name, value, 1, MOST_BATCHES),
  averageBatches: (name, value) => checkWhole(name, value, 1),
  searchBatch: (name, value) => checkOneOf(name, value, SEARCH_BATCHES),
  warmUp: (name, value) => checkWhole(name, value, 0),
  warmUpSolver: (name, value) => checkOneOf(name, value, WARM_UP_SOLVERS),
  patience: (name, value) => checkWhole(name, value, 1),
  folds: (name, value) => checkWhole(name, value, 2, MOST_FOLDS),
  holdout: checkShare,
  precision: (name, value) => checkOneOf(name, value, ['f64', 'f32']),
  grid: (_, value) => void parseGrid(value),
};

export const SETTING_NAMES = Object.keys(CHECKS) as (keyof TrainSettings)[];

export function checkSettings(given: TrainSettings): TrainSettings {
  const settings = checkOptions(given, CHECKS);
  const { c, l1, l2, lower = -Infinity, upper = Infinity, batches = 1, averageBatches = 1 } = settings;
  const { loss = parameterIn(settings)?.loss } = settings;
  const holdsOut = settings.folds ?? settings.holdout;
  const conflicts: [holds: unknown, message: string][] = [
    [c !== undefined && l2 !== undefined, 'c and l2 set the same penalty: give one of them'],
    [settings.loss && settings.customLoss, 'give a loss or a custom loss, not both'],
    [settings.l1Weights && l1 === undefined, 'l1Weights are factors on l1, which is not set'],
    ...LOSS_PARAMETERS.map(({ name, loss: own }): [unknown, string] => [
      settings[name] !== undefined && (settings.customLoss ?? loss) !== own,
      `a ${name} is for the ${own} loss`,
    ]),
    [
      (settings.negatives ?? settings.sampler) && settings.loss !== 'bpr',
      'only the bpr loss draws negatives',
    ],
    [
      (settings.offset ?? settings.exposure) !== undefined &&
        (settings.customLoss ?? !LOSSES[loss ?? 'poisson'].variancePower),
      'an offset or an exposure is for the poisson, gamma and tweedie losses',
    ],
    [settings.weighValidation && settings.weight === undefined, 'weighValidation needs a column of weights'],
    [
      settings.standardErrors && (settings.factors || batches > 1 || settings.precision === 'f32'),
      'standard errors need a linear model, one batch and f64',
    ],
    [settings.folds && settings.holdout, 'give folds or a hold-out, not both'],
    [settings.confidence && settings.loss !== 'als', 'only the als loss has a confidence'],
    [settings.folds && isOfPairs(settings.loss), 'pairs are not dealt into folds; use a hold-out'],
    [
      holdsOut && batches > 1 && !isOfPairs(settings.loss),
      'rows cannot be held out of batches; use one batch, or validation data',
    ],
    [lower > upper, `the lower bound ${lower} is above the upper bound ${upper}`],
    [averageBatches > batches, `there are not ${averageBatches} batches to average over`],
    [settings.searchBatch === 'next' && batches === 1, 'a search on the next batch needs several batches'],
  ];
  const conflict = conflicts.find(([holds]) => holds);
  if (conflict) throw new InputError(conflict[1]);
  if (!settings.standardErrors) return settings;
  const { solver = 'auto', gap = settings.tolerance === undefined ? 0 : undefined } = settings;
  return { ...settings, solver: solver === 'auto' ? 'newton' : solver, gap };
}
