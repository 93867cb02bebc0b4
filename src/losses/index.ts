import { als } from './als.js';
import { bpr } from './bpr.js';
import { customLoss } from './custom.js';
import { gamma } from './gamma.js';
import { hinge } from './hinge.js';
import { huber } from './huber.js';
import { logistic } from './logistic.js';
import type { Loss, LossParameter } from './loss.js';
import { poisson } from './poisson.js';
import { quantile } from './quantile.js';
import { softmax } from './softmax.js';
import { squaredHinge } from './squared-hinge.js';
import { squared } from './squared.js';
import { tweedie } from './tweedie.js';

/** Those with a `scalar` have the order of EACH_LOSS in src/kernels/native/losses.h. */
const LIST = {
  logistic,
  'squared-hinge': squaredHinge,
  hinge,
  squared,
  quantile,
  poisson,
  gamma,
  tweedie,
  huber,
  softmax,
  als,
  bpr,
};

export type LossName = keyof typeof LIST;
export const LOSSES: Record<LossName, Loss> = LIST;
export const LOSS_NAMES = Object.keys(LIST) as LossName[];

type NameOfParameter<Each> = Each extends { parameter: { name: infer Name } } ? Name : never;
export type LossParameterName = NameOfParameter<(typeof LIST)[LossName]>;
/** Each belongs to one loss, and chooses that loss if none is named. */
export type LossParameters = Partial<Record<LossParameterName, number>>;

export const LOSS_PARAMETERS = LOSS_NAMES.flatMap((loss) => {
  const parameter = LOSSES[loss].parameter as LossParameter<LossParameterName> | undefined;
  return parameter ? [{ ...parameter, loss }] : [];
});

/** The first that the settings give. */
export const parameterIn = (settings: LossParameters) =>
  LOSS_PARAMETERS.find(({ name }) => settings[name] !== undefined);

/** Of a stored model, which does not keep a custom loss's code. */
export const lossOf = ({ loss, classes }: { loss: LossName | 'custom'; classes: unknown[] | null }): Loss =>
  loss === 'custom'
    ? customLoss({ classifies: classes !== null, hasCurvature: false, curvature: 1 })
    : LOSSES[loss];

export const isOfPairs = (loss: LossName | undefined) =>
  loss !== undefined && LOSSES[loss].labels === 'pairs';
