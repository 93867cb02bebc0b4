import { LOSS_NAMES, LOSSES } from '../losses/index.js';
import type { LossShape } from '../losses/loss.js';
import { USUAL_POWER } from '../losses/tweedie.js';

/** LOSSES in native/losses.h has the same order. */
export const SCALAR_LOSS_NAMES = LOSS_NAMES.filter((name) => LOSSES[name].scalar);

/** The first argument of the `loss` kernel. */
export const lossCode = (name: string, { quantile, smoothing, power = USUAL_POWER, scale = 1 }: LossShape) =>
  Float64Array.of((SCALAR_LOSS_NAMES as string[]).indexOf(name), quantile, smoothing, power, scale);
