import { InputError } from '../../errors.js';
import { DIALECT_OPTIONS, type DialectOptions } from '../../formats/options.js';
import type { Precision } from '../../kernels/kernels.js';
import { GRID_OPTION, parseGrid } from '../../data/grid.js';
import { COST_NAMES, type CostName } from '../../objectives/transport/pairing.js';
import { checkOptions } from '../../options/check.js';
import { inGroup, type Declarations } from '../../options/declaration.js';
import {
  boolean,
  isText,
  narrowed,
  notNegative,
  oneOf,
  positive,
  precision,
  satisfying,
  text,
  whole,
} from '../../options/kinds.js';

const TRANSPORT_SOLVERS = ['auto', 'lbfgs', 'sinkhorn'] as const;

/** A checkpoint keeps these, and `resume` uses them again. */
export interface TransportSettings extends DialectOptions {
  /** The strength of the entropy term. */
  epsilon?: number;
  /** ρ: the marginals are not held, and missing them costs ρ KL. Given masses then keep their totals. */
  unbalanced?: number;
  /** `squared-euclidean` is ½‖x − y‖². `cosine` is 1 − cos. */
  cost?: CostName;
  /** In place of `cost`: the name of a `CostFunction` that the hosts' modules export. */
  customCost?: string;
  /** The column of masses in both clouds: its name, or with no names its number from 1. */
  mass?: string;
  /** Columns that are not coordinates, named as `mass` is. */
  ignore?: string[];
  /** `auto` works from clusters of points to the points, and skips pairs that cannot matter. */
  solver?: (typeof TRANSPORT_SOLVERS)[number];
  /** On the marginal error. */
  tolerance?: number;
  /** Stops after this many. */
  maxIterations?: number;
  /** Of the points, costs and exponentials. */
  precision?: Precision;
  /** Source partitions × target partitions. */
  grid?: string;
  /** Whether cells store their costs. It changes no bit. */
  storeCosts?: boolean;
  /** Also solves each cloud against itself, for the Sinkhorn divergence. */
  divergence?: boolean;
  /** A CSV file for u and v, or `true` to have them in the result. */
  potentials?: string | boolean;
  /** The same for where each source point goes: the barycentric map. */
  map?: string | boolean;
  /** The same for the largest entries of each row of the plan. */
  plan?: string | boolean;
  /** How many of them. */
  top?: number;
  /** Whether the result has the gradients of the regularized cost and of any divergence. It needs a built-in cost. */
  gradient?: boolean;
}

export const OUTPUT_NAMES = ['potentials', 'map', 'plan'] as const;

/** Shares of the total mass. */
export const DEFAULT_TOLERANCE = { f64: 1e-8, f32: 1e-4 };

const destination = satisfying<string | boolean>(
  'a path, or true',
  (to) => isText(to) || typeof to === 'boolean',
);
const columns = {
  ...satisfying<string[]>('a list of columns', Array.isArray),
  parse: (names: string) => names.split(','),
};

export const TRANSPORT_SETTINGS = {
  ...inGroup('Problem', {
    epsilon: {
      kind: positive,
      flag: '<E>',
      help: 'the strength of the entropy term',
      defaultWords: 'a twentieth of the mean cost between the centred clouds',
    },
    unbalanced: { kind: positive, flag: '<rho>', help: 'let mass appear and vanish, at a price of rho · KL' },
    cost: {
      kind: oneOf(COST_NAMES),
      flag: '<cost>',
      help: 'of moving a unit of mass; squared-euclidean is ½‖x − y‖²',
      default: 'squared-euclidean' as const,
    },
    customCost: { kind: text, flag: '<name>', help: 'a cost function that a --module exports' },
    mass: { kind: text, flag: '<column>', help: 'the column of masses', defaultWords: 'all equal' },
    ignore: { kind: columns, flag: '<columns>', help: 'columns that are not coordinates' },
  }),
  ...DIALECT_OPTIONS,
  ...inGroup('Solver', {
    solver: {
      kind: oneOf(TRANSPORT_SOLVERS),
      flag: '<solver>',
      help: 'the method',
      default: 'auto' as const,
    },
    tolerance: {
      kind: notNegative,
      flag: '<T>',
      help: 'on the marginal error',
      defaultWords: `${DEFAULT_TOLERANCE.f64.toExponential()} of the mass, or ${DEFAULT_TOLERANCE.f32.toExponential()} in f32`,
    },
    maxIterations: { kind: whole(0), flag: '<n>', help: 'stop after this many', default: 10_000 },
    precision: {
      kind: precision,
      flag: '<precision>',
      help: 'of the points, costs and exponentials',
      default: 'f64' as const,
    },
    storeCosts: {
      kind: boolean,
      help: 'whether cells store their costs, which changes no bit',
      defaultWords: 'where it fits and is faster',
    },
  }),
  ...inGroup('Results', {
    potentials: { kind: destination, flag: '<file>', help: 'write u and v as CSV' },
    map: { kind: destination, flag: '<file>', help: 'write where each source point goes' },
    plan: { kind: destination, flag: '<file>', help: "write the largest entries of each of the plan's rows" },
    top: { kind: whole(1, 1000), flag: '<n>', help: 'how many of them', default: 5 },
    divergence: { kind: boolean, flag: '--divergence', help: 'also find the Sinkhorn divergence' },
    gradient: {
      kind: boolean,
      help: 'also find the gradients of the regularized cost and of any divergence',
    },
  }),
  grid: {
    ...GRID_OPTION,
    kind: narrowed(GRID_OPTION.kind, 'at most 2048 a side', (grid) => Math.max(...parseGrid(grid)) <= 2048),
    help: 'source × target partitions',
  },
} satisfies Declarations<TransportSettings>;

export function checkTransportSettings(given: TransportSettings, hasMatrix: boolean): TransportSettings {
  const settings = checkOptions(given, TRANSPORT_SETTINGS);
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
