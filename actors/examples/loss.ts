import * as v from 'valibot';
import { SCALAR_LOSS_NAMES } from '../../src/kernels/losses.js';
import { handler, partOf, Scalar, ValueName, type MessageOf, type Self } from '../../src/runtime/actor.js';

const Terms = v.object({
  loss: v.picklist(SCALAR_LOSS_NAMES),
  targets: ValueName,
  weights: ValueName,
  scores: ValueName,
});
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
  effort: (_, bytes) => bytes / 4,
  run({ terms, step }, { targets, weights, scores, direction }, { kernels }) {
    const totals = new Float64Array(2);
    kernels.loss(
      SCALAR_LOSS_NAMES.indexOf(terms.loss),
      targets,
      weights,
      scores,
      direction,
      step,
      totals,
      null,
      null,
    );
    return totals;
  },
});
export type Trial = MessageOf<typeof trial>;

/** Each row's weighted first or second derivative in its score. */
export const derivative = handler({
  schema: v.object({ type: v.literal('derivative'), terms: Terms, order: v.picklist([1, 2]) }),
  needs: ({ terms }, self) => partsOf(terms, self),
  effort: (_, bytes) => bytes / 3,
  run({ terms, order }, { targets, weights, scores }, { kernels, allocate }) {
    const out = allocate(Float64Array, scores.length);
    const [slopes, curvatures] = order === 1 ? [out, null] : [null, out];
    const loss = SCALAR_LOSS_NAMES.indexOf(terms.loss);
    kernels.loss(loss, targets, weights, scores, null, 0, new Float64Array(2), slopes, curvatures);
    return out;
  },
});
export type Derivative = MessageOf<typeof derivative>;
