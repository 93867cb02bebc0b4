import type { ScalarLossName } from '../kernels/losses.js';

export type LossName = ScalarLossName;

export interface LossTraits {
  /** Whether its targets are two classes, as ±1. */
  classifies: boolean;
  /** A typical second derivative, for scaling. */
  curvature: number;
}

export const LOSSES: Record<LossName, LossTraits> = {
  logistic: { classifies: true, curvature: 1 / 4 },
  'squared-hinge': { classifies: true, curvature: 2 },
  squared: { classifies: false, curvature: 1 },
};

export const LOSS_NAMES = Object.keys(LOSSES) as LossName[];
