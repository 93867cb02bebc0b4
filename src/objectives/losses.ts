import type { ScalarLossName } from '../kernels/losses.js';

export type LossName = ScalarLossName;

export interface LossTraits {
  /** Whether its targets are two classes, as ±1. */
  classifies: boolean;
  /** A typical second derivative, for scaling. */
  curvature: number;
  hasCurvature: boolean;
}

export const LOSSES: Record<LossName, LossTraits> = {
  logistic: { classifies: true, curvature: 1 / 4, hasCurvature: true },
  'squared-hinge': { classifies: true, curvature: 2, hasCurvature: true },
  squared: { classifies: false, curvature: 1, hasCurvature: true },
};

export const LOSS_NAMES = Object.keys(LOSSES) as LossName[];
