import { GRID_OPTION } from '../../data/grid.js';
import { InputError } from '../../errors.js';
import { TABLE_OPTIONS, type TableOptions } from '../../formats/options.js';
import type { Precision } from '../../kernels/kernels.js';
import { LOSS_NAMES, LOSS_PARAMETERS, type LossName, type LossParameters } from '../../losses/index.js';
import { SOLVER_NAMES, type SolverName } from '../../minimizer/solvers/index.js';
import { SOLVER_OPTIONS, type SolverOptions } from '../../minimizer/solvers/options.js';
import { inGroup, type Declaration, type Declarations } from '../../options/declaration.js';
import {
  boolean,
  finite,
  narrowed,
  notNegative,
  oneOf,
  parseNumber,
  positive,
  precision,
  satisfying,
  strictlyWithin,
  text,
  whole,
  within,
  withItems,
} from '../../options/kinds.js';
import { STOPPING_OPTIONS } from '../solve.js';

const WARM_UP_SOLVERS = ['sgd', 'adagrad'] as const;
const SEARCH_BATCHES = ['same', 'next'] as const;

/** Where the losses on pairs have defaults of their own. */
export const PAIR_DEFAULTS = {
  als: { factors: 64, gap: 1e-2, maxIterations: 200 },
  bpr: { factors: 32, c: 1.5, rotations: 40, step: 0.3, stepDecay: 0.1, tolerance: 1e-4 },
};

/** What `train` and `tune` share. */
export interface FitSettings extends SolverOptions, TableOptions, LossParameters {
  /** What is minimized for each row. */
  loss?: LossName;
  /** For the quantile loss: above 0 and below 1. */
  quantile?: number;
  /** For the tweedie loss: the power of the mean that the variance goes by, above 1 and below 2. */
  power?: number;
  /** Solves to rounding error, and gives each weight a standard error. A category's first level is its reference. */
  standardErrors?: boolean;
  /** The rank of a factorization machine. With 0 the model is linear. */
  factors?: number;
  /** For the als loss: how much a pair that was seen counts beside one that was not. */
  confidence?: number;
  /** For the bpr loss: negative examples for each positive one. */
  negatives?: number;
  /** For the bpr loss: the name of a `NegativeSampler` that the hosts' modules export. */
  sampler?: string;
  /** In place of `loss`: the name of a `UserLoss` that the hosts' modules export. */
  customLoss?: string;
  /** LIBLINEAR's C, which means l2 = 1 / (C · total weight). With no penalty named, its default is free of the units of labels and dates. */
  c?: number;
  /** By itself it means l2 = 0. */
  l1?: number;
  /** A factor on l1 for each feature, from the first. Features past its end have 1. */
  l1Weights?: number[];
  l2?: number;
  /** Bounds on every weight but the intercept. */
  lower?: number;
  upper?: number;
  /** Whether to fit an intercept, which is never penalised. */
  intercept?: boolean;
  /** Applies the penalty to the weights of standardised features. The model is still in the data's units. */
  standardize?: boolean;
  /** A factor on the weight of each class's rows, by label; or `balanced`, which gives all classes the same total. */
  classWeights?: Record<string, number> | 'balanced';
  /** `auto` chooses one and says which. */
  solver?: SolverName | 'auto';
  /** Stops when the objective is this near its minimum, relatively. */
  gap?: number;
  /** In place of the default gap: stops when the gradient's norm is this share of its norm at zero weights. */
  tolerance?: number;
  /** Stops after this many. */
  maxIterations?: number;
  /** Passes of `warmUpSolver` before the solver proper starts. */
  warmUp?: number;
  /** The solver of the warm-up. */
  warmUpSolver?: (typeof WARM_UP_SOLVERS)[number];
  /** Whether the validation data's rows count by their own column of weights. */
  weighValidation?: boolean;
  /** Cross-validates the other settings in this many folds, and then fits the model to all the rows. */
  folds?: number;
  /** The share of the rows that the model is measured on, and not fitted to. */
  holdout?: number;
  /** Of the data's values and the solver's vectors. */
  precision?: Precision;
  /** Example partitions × feature partitions, such as `4x2`. */
  grid?: string;
}

/** What decides the model. A checkpoint keeps these, and `resume` uses them again. */
export interface TrainSettings extends FitSettings {
  /** Macro-batches, used in rotation. */
  batches?: number;
  /** How many batches' gradients are averaged for each direction. */
  averageBatches?: number;
  /** Whether the step is searched on the batch that gave the gradient, or on the next. */
  searchBatch?: (typeof SEARCH_BATCHES)[number];
  /** With validation data: iterations without a lower validation loss before the run stops. */
  patience?: number;
}

type ClassWeights = Record<string, number> | 'balanced';

function parseClassWeights(text: string): ClassWeights {
  if (text === 'balanced') return text;
  const pairs = text.split(',').map((pair) => /^(.+)=([^=]+)$/.exec(pair));
  if (pairs.includes(null)) throw new InputError('Give balanced, or LABEL=WEIGHT,LABEL=WEIGHT.');
  return Object.fromEntries(pairs.map((pair) => [pair?.[1] ?? '', parseNumber(pair?.[2] ?? '')]));
}

const isClassWeights = (given: ClassWeights) =>
  given === 'balanced' || (typeof given === 'object' && given !== null && !Array.isArray(given));
const classWeights = {
  ...withItems(satisfying('"balanced", or weights by label', isClassWeights), notNegative),
  parse: parseClassWeights,
};

const LOSS_PARAMETER_OPTIONS = Object.fromEntries(
  LOSS_PARAMETERS.map(({ name, loss, about, range, usual, followsSpread }): [string, Declaration<number>] => {
    const inRange = strictlyWithin(...range);
    return [
      name,
      {
        kind: narrowed(inRange, inRange.expected, Number.isFinite),
        flag: `<${name[0].toUpperCase()}>`,
        help: `of the ${loss} loss: ${about}`,
        ...(followsSpread ? { defaultWords: `${usual} times the labels' spread` } : { default: usual }),
      },
    ];
  }),
) as Declarations<LossParameters>;

const { als, bpr } = PAIR_DEFAULTS;

export const FIT_SETTINGS = {
  ...inGroup('Problem', {
    loss: {
      kind: oneOf(LOSS_NAMES),
      flag: '<loss>',
      help: 'what to minimize; als is for a table of users and items',
      defaultWords: 'chosen from the labels',
    },
    ...LOSS_PARAMETER_OPTIONS,
    factors: {
      kind: whole(0, 4096),
      flag: '<K>',
      help: 'the rank of a factorization machine',
      default: 0,
      defaultWords: `or ${als.factors} with als and ${bpr.factors} with bpr`,
    },
    confidence: {
      kind: within(1, 1e6),
      flag: '<α>',
      help: 'what a seen pair counts for in als',
      defaultWords: 'from the data',
    },
    negatives: {
      kind: whole(1, 1000),
      flag: '<N>',
      help: 'that bpr draws for each positive example',
      default: 1,
    },
    sampler: { kind: text, flag: '<name>', help: 'a sampler of negatives that a --module exports' },
    customLoss: { kind: text, flag: '<name>', help: 'a loss that a --module exports' },
    c: {
      kind: positive,
      flag: '-c <C>',
      help: "LIBLINEAR's C, which means l2 = 1/(C·rows)",
      default: 1,
      defaultWords: `or ${bpr.c} with bpr; from the data with als`,
    },
    l1: { kind: notNegative, flag: '<L>', help: 'the penalty L·‖w‖₁' },
    l1Weights: {
      kind: withItems(satisfying<number[]>('a list of numbers', Array.isArray), notNegative),
      help: 'a factor on l1 for each feature, from the first',
    },
    l2: { kind: notNegative, flag: '<L>', help: 'the penalty (L/2)·‖w‖²' },
    lower: { kind: finite, flag: '<B>', help: 'a lower bound on the weights' },
    upper: { kind: finite, flag: '<B>', help: 'an upper bound on the weights' },
    classWeights: { kind: classWeights, flag: '<weights>', help: 'balanced, or LABEL=WEIGHT,...' },
    standardErrors: {
      kind: boolean,
      flag: '--standard-errors',
      help: 'of the weights, with intervals and p-values',
    },
    intercept: { kind: boolean, flag: '--no-intercept', help: 'fit no intercept', default: true },
    standardize: {
      kind: boolean,
      flag: '--standardize',
      help: 'penalise the weights of standardised features',
    },
  }),
  ...TABLE_OPTIONS,
  ...inGroup('Solver', {
    solver: {
      kind: oneOf(['auto', ...SOLVER_NAMES]),
      flag: '<solver>',
      help: 'the method',
      default: 'auto' as const,
    },
    gap: {
      ...STOPPING_OPTIONS.gap,
      defaultWords: `${STOPPING_OPTIONS.gap.defaultWords}; ${als.gap} with als`,
    },
    tolerance: STOPPING_OPTIONS.tolerance,
    maxIterations: {
      ...STOPPING_OPTIONS.maxIterations,
      defaultWords: `or with batches ten rotations and at least 100; ${als.maxIterations} with als; ${bpr.rotations} rotations with bpr`,
    },
    precision: {
      kind: precision,
      flag: '<precision>',
      help: "of the data's values and the solver's vectors",
      default: 'f64' as const,
    },
    weighValidation: {
      kind: boolean,
      flag: '--weigh-validation',
      help: "count the validation data's rows by their --weight column",
    },
  }),
  ...SOLVER_OPTIONS,
  ...inGroup('Particular solvers', {
    warmUp: { kind: whole(0), flag: '<n>', help: 'passes of another solver first', default: 0 },
    warmUpSolver: {
      kind: oneOf(WARM_UP_SOLVERS),
      flag: '<solver>',
      help: 'that other solver',
      default: 'adagrad' as const,
    },
  }),
  ...inGroup('Held-out rows', {
    folds: {
      kind: whole(2, 1000),
      flag: '<k>',
      help: 'cross-validate first, then fit the model to all the rows',
    },
    holdout: {
      kind: strictlyWithin(0, 1),
      flag: '<F>',
      help: 'keep this share of the rows out, and measure the model on them',
    },
  }),
  grid: GRID_OPTION,
} satisfies Declarations<FitSettings>;

export const TRAIN_SETTINGS = {
  ...FIT_SETTINGS,
  ...inGroup('Solver', {
    patience: {
      kind: whole(1),
      flag: '<n>',
      help: 'iterations that the validation loss may fail to fall',
      default: 10,
    },
    batches: {
      kind: whole(1, 1000),
      flag: '<m>',
      help: 'macro-batches, used in rotation',
      default: 1,
      defaultWords: 'or from the data with bpr',
    },
  }),
  ...inGroup('Particular solvers', {
    averageBatches: {
      kind: whole(1),
      flag: '<n>',
      help: "batches' gradients to average for a direction",
      default: 1,
    },
    searchBatch: {
      kind: oneOf(SEARCH_BATCHES),
      flag: '<batch>',
      help: 'where the step is searched',
      defaultWords: 'same',
    },
  }),
} satisfies Declarations<TrainSettings>;
