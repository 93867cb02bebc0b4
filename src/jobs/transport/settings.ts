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
import { DIALECT_CHECKS, type DialectOptions } from '../../formats/options.js';
import type { Precision } from '../../kernels/kernels.js';
import { parseGrid } from '../../data/grid.js';
import { COST_NAMES, type CostName } from '../../objectives/transport/pairing.js';

export const TRANSPORT_SOLVERS = ['auto', 'lbfgs', 'sinkhorn'] as const;

/** A checkpoint keeps these, and `resume` uses them again. */
export interface TransportSettings extends DialectOptions {
  /** The default is a twentieth of the mean cost between the clouds, once each is centred and rid of strays. */
  epsilon?: number;
  /** ρ: the marginals are not held, and missing them costs ρ KL. Given masses then keep their totals. */
  unbalanced?: number;
  /** The default is `squared-euclidean`, which is ½‖x − y‖². `cosine` is 1 − cos. */
  cost?: CostName;
  /** In place of `cost`: the name of a `CostFunction` that the hosts' modules export. */
  customCost?: string;
  /** The column of masses in both clouds: its name, or with no names its number from 1. By default they are equal. */
  mass?: string;
  /** Columns that are not coordinates, named as `mass` is. */
  ignore?: string[];
  /** The default, `auto`, works from clusters of points to the points, and skips pairs that cannot matter. */
  solver?: (typeof TRANSPORT_SOLVERS)[number];
  /** On the marginal error. The default is 1e-8, or 1e-4 in f32, of the total mass. */
  tolerance?: number;
  /** The default is 10,000. */
  maxIterations?: number;
  /** Of the points, costs and exponentials. The default is f64. */
  precision?: Precision;
  /** Source partitions × target partitions. */
  grid?: string;
  /** Whether cells store their costs. By default they do where it fits and is faster. It changes no bit. */
  storeCosts?: boolean;
  /** Also solves each cloud against itself, for the Sinkhorn divergence. */
  divergence?: boolean;
  /** A CSV file for u and v, or `true` to have them in the result. */
  potentials?: string | boolean;
  /** The same for where each source point goes: the barycentric map. */
  map?: string | boolean;
  /** The same for the largest entries of each row of the plan. */
  plan?: string | boolean;
  /** How many of them. The default is 5. */
  top?: number;
  /** Whether the result has the gradients of the regularized cost and of any divergence. It needs a built-in cost. */
  gradient?: boolean;
}

export const OUTPUT_NAMES = ['potentials', 'map', 'plan'] as const;

const checkDestination = (name: string, value: unknown) =>
  checkThat(name, value, typeof value === 'string' || typeof value === 'boolean', 'a path, or true');

const CHECKS: Checks<TransportSettings> = {
  ...DIALECT_CHECKS,
  epsilon: checkPositive,
  unbalanced: checkPositive,
  cost: (name, value) => checkOneOf(name, value, COST_NAMES),
  customCost: checkText,
  mass: checkText,
  ignore: (name, value) => checkThat(name, value, Array.isArray(value), 'a list of columns'),
  solver: (name, value) => checkOneOf(name, value, TRANSPORT_SOLVERS),
  tolerance: checkNotNegative,
  maxIterations: (name, value) => checkWhole(name, value, 0),
  precision: (name, value) => checkOneOf(name, value, ['f64', 'f32']),
  grid: (name, value) => checkThat(name, value, Math.max(...parseGrid(value)) <= 2048, 'at most 2048 a side'),
  storeCosts: checkFlag,
  divergence: checkFlag,
  potentials: checkDestination,
  map: checkDestination,
  plan: checkDestination,
  gradient: checkFlag,
  top: (name, value) => checkWhole(name, value, 1, 1000),
};

export const TRANSPORT_SETTING_NAMES = Object.keys(CHECKS) as (keyof TransportSettings)[];

export function checkTransportSettings(given: TransportSettings, hasMatrix: boolean): TransportSettings {
  const settings = checkOptions(given, CHECKS);
  if ([settings.cost, settings.customCost, hasMatrix].filter(Boolean).length > 1) {
    throw new InputError('give only one of a cost, a custom cost and a cost matrix');
  }
  if (hasMatrix && settings.divergence)
    throw new InputError(
      'the divergence needs the costs within each cloud, which a cost matrix does not give',
    );
  if (settings.gradient && (hasMatrix || settings.customCost))
    throw new InputError('the gradient needs a built-in cost');
  return settings;
}
