import { hasStalled, meetsGap, type GapGoal } from './gap.js';
import type { Iterate } from './iterate.js';

/** Why a run ended. Later releases may add reasons. */
export type StopReason =
  | 'gap-tolerance'
  | 'gradient-tolerance'
  | 'residual-tolerance'
  | 'marginal-tolerance'
  | 'early-stopping'
  | 'schedule-ended'
  | 'max-iterations'
  | 'line-search-failed'
  | 'diverged'
  | 'interrupted';

/** Only a criterion of optimality that was met counts as convergence. */
export const isConvergence = (reason: StopReason | null) => reason?.endsWith('-tolerance') ?? false;

export type StoppingRule = (at: Iterate) => StopReason | null;

export const limitOf = ({ reference }: Iterate, tolerance: number) =>
  Math.max(tolerance * reference.norm, reference.floor);

/** Under rotation, each of the batches must also have met the tolerance when it was last taken up. */
export const gradientWithin =
  (tolerance: number): StoppingRule =>
  (at) =>
    Math.max(at.gradientNorm, ...at.arrivalNorms) <= limitOf(at, tolerance) ? 'gradient-tolerance' : null;

const residualWithin =
  (tolerance: number): StoppingRule =>
  (at) =>
    at.residual <= limitOf(at, tolerance) ? 'residual-tolerance' : null;

export const iterationsReach =
  (most: number): StoppingRule =>
  ({ iteration }) =>
    iteration >= most ? 'max-iterations' : null;

export const validationStalls =
  (patience: number): StoppingRule =>
  ({ iteration, validationLoss, best }) =>
    validationLoss !== null && iteration - best.iteration >= patience ? 'early-stopping' : null;

export const firstOf =
  (...rules: StoppingRule[]): StoppingRule =>
  (at) =>
    rules.reduce<StopReason | null>((reason, rule) => reason ?? rule(at), null);

/** The gap, a tolerance, or whichever of the two is met first. */
export const optimalityRules = (goal: GapGoal | undefined, tolerance: number | undefined): StoppingRule[] => [
  (at) => (meetsGap(at, goal) ? 'gap-tolerance' : null),
  ...(tolerance === undefined ? [] : [gradientWithin(tolerance), residualWithin(tolerance)]),
  (at) => (goal?.stops && at.arrivalNorms.length === 0 && hasStalled(at) ? 'line-search-failed' : null),
];
