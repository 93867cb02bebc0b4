import type { Reference } from '../objectives/objective.js';

/** Why a run ended. Later releases may add reasons. */
export type StopReason = 'gradient-tolerance' | 'max-iterations' | 'line-search-failed' | 'interrupted';

/** Only a criterion that was met counts as convergence. */
export const isConvergence = (reason: StopReason | null) => reason === 'gradient-tolerance';

export interface Standing {
  iteration: number;
  gradientNorm: number;
  reference: Reference;
}

export type StoppingRule = (standing: Standing) => StopReason | null;

export const gradientWithin =
  (tolerance: number): StoppingRule =>
  ({ gradientNorm, reference }) =>
    gradientNorm <= Math.max(tolerance * reference.norm, reference.floor) ? 'gradient-tolerance' : null;

export const iterationsReach =
  (most: number): StoppingRule =>
  ({ iteration }) =>
    iteration >= most ? 'max-iterations' : null;

export const firstOf =
  (...rules: StoppingRule[]): StoppingRule =>
  (standing) =>
    rules.reduce<StopReason | null>((reason, rule) => reason ?? rule(standing), null);
