import * as v from 'valibot';
import { InputError } from '../../src/errors.js';
import type { LossDescription } from '../../src/losses/custom.js';
import { handler, partOf, Scalar, ValueName, type MessageOf, type Self } from '../../src/runtime/actor.js';
import { effortWith, LossSpec, rowLoss, userLoss } from './row-loss.js';

const Terms = v.object({ loss: LossSpec, targets: ValueName, weights: ValueName, scores: ValueName });
export type Terms = v.InferOutput<typeof Terms>;

const partsOf = ({ targets, weights, scores }: Terms, { index }: Self) => ({
  targets: partOf<Float64Array>(targets, index),
  weights: partOf<Float64Array>(weights, index),
  scores: partOf<Float64Array>(scores, index),
});

/** The weighted loss at scores + step · direction, and its derivative in the step. */
export const trial = handler({
  schema: v.object({
    type: v.literal('trial'),
    terms: Terms,
    direction: v.nullable(ValueName),
    step: Scalar,
  }),
  needs: ({ terms, direction }, self) => ({
    ...partsOf(terms, self),
    direction: direction === null ? null : partOf<Float64Array>(direction, self.index),
  }),
  effort: ({ terms }, bytes) => effortWith(terms.loss, bytes),
  run({ terms, step }, { targets, weights, scores, direction }, tools) {
    const totals = new Float64Array(2);
    rowLoss(terms.loss, tools)(targets, weights, scores, direction, step, totals, null, null);
    return totals;
  },
});
export type Trial = MessageOf<typeof trial>;

/** Each row's weighted first or second derivative in its score. */
export const derivative = handler({
  schema: v.object({ type: v.literal('derivative'), terms: Terms, order: v.picklist([1, 2]) }),
  needs: ({ terms }, self) => partsOf(terms, self),
  effort: ({ terms }, bytes) => effortWith(terms.loss, bytes),
  run({ terms, order }, { targets, weights, scores }, tools) {
    const out = tools.allocate(Float64Array, scores.length);
    const [slopes, curvatures] = order === 1 ? [out, null] : [null, out];
    rowLoss(terms.loss, tools)(targets, weights, scores, null, 0, null, slopes, curvatures);
    return out;
  },
});
export type Derivative = MessageOf<typeof derivative>;

/** What the driver, which loads no user code, needs to know of a user's loss. */
export const describeLoss = handler({
  schema: v.object({ type: v.literal('describe-loss'), name: v.string() }),
  needs: () => null,
  effort: () => Infinity,
  run({ name }, _, tools): LossDescription {
    const loss = userLoss(name, tools);
    const classifies = loss.classifies === true;
    for (const part of ['value', 'slope', 'curvature'] as const) {
      const type = loss[part] ? typeof loss[part](1, 0.5) : 'number';
      if (type !== 'number') throw new InputError(`${name}.${part} returned ${type}, not a number`);
    }
    const bend = loss.slope(Number(classifies), 0.5) - loss.slope(Number(classifies), -0.5);
    return {
      classifies,
      hasCurvature: loss.curvature !== undefined,
      curvature: bend > 0 && bend < Infinity ? bend : 1,
    };
  },
});
export type DescribeLoss = MessageOf<typeof describeLoss>;
