import { als } from './als.js';
import { bpr } from './bpr.js';
import { customLoss } from './custom.js';
import { gamma } from './gamma.js';
import { hinge } from './hinge.js';
import { logistic } from './logistic.js';
import type { Loss } from './loss.js';
import { poisson } from './poisson.js';
import { quantile } from './quantile.js';
import { softmax } from './softmax.js';
import { squaredHinge } from './squared-hinge.js';
import { squared } from './squared.js';
import { tweedie } from './tweedie.js';

const LIST = {
  logistic,
  'squared-hinge': squaredHinge,
  hinge,
  squared,
  quantile,
  poisson,
  gamma,
  tweedie,
  softmax,
  als,
  bpr,
};

export type LossName = keyof typeof LIST;
export const LOSSES: Record<LossName, Loss> = LIST;
export const LOSS_NAMES = Object.keys(LIST) as LossName[];

/** Of a stored model, which does not keep a custom loss's code. */
export const lossOf = ({ loss, classes }: { loss: LossName | 'custom'; classes: unknown[] | null }): Loss =>
  loss === 'custom'
    ? customLoss({ classifies: classes !== null, hasCurvature: false, curvature: 1 })
    : LOSSES[loss];

export const isOfPairs = (loss: LossName | undefined) =>
  loss !== undefined && LOSSES[loss].labels === 'pairs';
