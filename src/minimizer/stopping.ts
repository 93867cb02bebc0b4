import type { Standpoint } from './state.js';

/** Why a run ended. Later releases may add reasons. */
export type StopReason =
  | 'gradient-tolerance'
  | 'residual-tolerance'
  | 'marginal-tolerance'
  | 'early-stopping'
  | 'max-iterations'
  | 'line-search-failed'
  | 'diverged'
  | 'interrupted';

/** Only a criterion of optimality that was met counts as convergence. */
export const isConvergence = (reason: StopReason | null) => reason?.endsWith('-tolerance') ?? false;

export type StoppingRule = (at: Standpoint) => StopReason | null;

export const limitOf = ({ reference }: Standpoint, tolerance: number) =>
  Math.max(tolerance * reference.norm, reference.floor);

/** Under rotation, each of the batches must also have met the tolerance when it was last taken up. */
export const gradientWithin =
  (tolerance: number): StoppingRule =>
  (at) =>
    Math.max(at.gradientNorm, ...at.arrivalNorms) <= limitOf(at, tolerance) ? 'gradient-tolerance' : null;

export const residualWithin =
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

export const usualRules = (tolerance: number, maxIterations: number, ...more: StoppingRule[]) =>
  firstOf(gradientWithin(tolerance), residualWithin(tolerance), ...more, iterationsReach(maxIterations));

/** For the ends that a user should be warned of. */
export const ADVICE: Partial<Record<StopReason, string>> = {
  'max-iterations': 'it reached the limit on iterations',
  'line-search-failed':
    'no step lowers the objective any further; the tolerance may be below what the precision allows',
  diverged:
    'the objective or its gradient is no longer finite; the result is the best so far, and a given step may be too long',
  interrupted: 'it was interrupted; the result is the best so far',
};
