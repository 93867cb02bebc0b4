import * as v from 'valibot';
import { InputError } from '../../src/errors.js';
import type { LossArguments } from '../../src/kernels/kernels.js';
import { lossCode } from '../../src/kernels/losses.js';
import { sumLoss } from '../../src/kernels/typescript/loss.js';
import { LOSSES, type LossName } from '../../src/losses/index.js';
import type { ScalarLoss } from '../../src/losses/loss.js';
import type { Tools } from '../../src/runtime/actor.js';

/** One of our losses, or an export of a user's module. */
export const LossSpec = v.object({
  name: v.string(),
  isUsers: v.boolean(),
  parameter: v.number(),
  smoothing: v.number(),
  scale: v.number(),
});
export type LossSpec = v.InferOutput<typeof LossSpec>;

/** A loss of one score, as a user's module exports it. */
export interface UserLoss {
  /** With `classifies`, the target is +1 for the larger of two labels and −1 for the other. */
  value(target: number, score: number): number;
  /** The derivative in the score. */
  slope(target: number, score: number): number;
  /** The second derivative, which TRON and Newton's method need. */
  curvature?(target: number, score: number): number;
  classifies?: boolean;
}

export function userLoss(name: string, tools: Tools): UserLoss {
  const found = tools.userExport(name) as Partial<UserLoss> | null;
  if (typeof found?.value === 'function' && typeof found.slope === 'function') return found as UserLoss;
  throw new InputError(`the export ${name} is not a loss: it needs the functions value and slope`);
}

/** Of the score, for a difference of slopes. */
const DIFFERENCE = 1e-5;

/** The gap to the optimum is estimated from second derivatives, so a loss that gives none has them measured. */
function withCurvature(loss: UserLoss): ScalarLoss {
  if (loss.curvature) return loss as ScalarLoss;
  return {
    value: (y, s) => loss.value(y, s),
    slope: (y, s) => loss.slope(y, s),
    curvature(y, s) {
      const h = DIFFERENCE * Math.max(1, DIFFERENCE * Math.abs(s));
      return (loss.slope(y, s + h) - loss.slope(y, s - h)) / (2 * h);
    },
  };
}

/** The `loss` kernel for this loss. */
export function rowLoss(spec: LossSpec, tools: Tools): (...args: LossArguments) => void {
  const { name, isUsers } = spec;
  if (isUsers) return (...args) => sumLoss(withCurvature(userLoss(name, tools)), spec, ...args);
  if (LOSSES[name as LossName].couplesScores) return (...args) => tools.kernels.softmax(...args);
  return (...args) => tools.kernels.loss(lossCode(name, spec), ...args);
}

/** A user's code may never return, so it always gets a thread. */
export const effortWith = (loss: LossSpec, effort: number) => (loss.isUsers ? Infinity : effort);
