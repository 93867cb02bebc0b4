import type { ScalarLossName } from '../kernels/losses.js';

export type LossName = ScalarLossName | 'softmax' | 'bpr';

export interface LossTraits {
  /** Whether its targets are classes. A scalar loss sets each against the rest, as ±1. */
  classifies: boolean;
  /** A typical second derivative, for scaling. */
  curvature: number;
  hasCurvature: boolean;
  /** Whether it has a kink, which solvers see rounded, less and less. */
  isKinked?: boolean;
}

export const LOSSES: Record<LossName, LossTraits> = {
  logistic: { classifies: true, curvature: 1 / 4, hasCurvature: true },
  'squared-hinge': { classifies: true, curvature: 2, hasCurvature: true },
  hinge: { classifies: true, curvature: 1 / 2, hasCurvature: true, isKinked: true },
  squared: { classifies: false, curvature: 1, hasCurvature: true },
  quantile: { classifies: false, curvature: 1 / 2, hasCurvature: true, isKinked: true },
  softmax: { classifies: true, curvature: 1 / 4, hasCurvature: true },
  bpr: { classifies: false, curvature: 1 / 4, hasCurvature: false },
};

export const LOSS_NAMES = Object.keys(LOSSES) as LossName[];
