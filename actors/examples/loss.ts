import * as v from 'valibot';
import { InputError } from '../../src/errors.js';
import type { LossDescription } from '../../src/losses/custom.js';
import { handler, partOf, Scalar, ValueName, type MessageOf, type Self } from '../../src/runtime/actor.js';
import { effortWith, LossSpec, rowLoss, userLoss } from './row-loss.js';

const LossInputs = v.object({ loss: LossSpec, targets: ValueName, weights: ValueName, scores: ValueName });
export type LossInputs = v.InferOutput<typeof LossInputs>;

const partsOf = ({ targets, weights, scores }: LossInputs, { index }: Self) => ({
  targets: partOf<Float64Array>(targets, index),
  weights: partOf<Float64Array>(weights, index),
  scores: partOf<Float64Array>(scores, index),
});

/** The weighted loss at scores + step · direction, and its derivative in the step. */
export const trial = handler({
  schema: v.object({
    type: v.literal('trial'),
    terms: LossInputs,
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
export type TrialLoss = MessageOf<typeof trial>;

/** Each row's weighted first or second derivative in its score. */
export const derivative = handler({
  schema: v.object({ type: v.literal('derivative'), terms: LossInputs, order: v.picklist([1, 2]) }),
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

/** A slope that is off by its whole curvature would take a unit of score or more to reach, and may be out of range. */
const MOST_MISMATCH = 0.9;
const SCORES_AT_ONCE = 4096;

/**
 * Σ (a − ℓ′)² / ℓ″ for slopes a that were expected at these scores. Near ℓ′ that is twice their share of the duality
 * gap, and far from it this is infinite.
 */
export const mismatch = handler({
  schema: v.object({ type: v.literal('mismatch'), terms: LossInputs, expected: ValueName }),
  needs: ({ terms, expected }, self) => ({
    ...partsOf(terms, self),
    expected: partOf<Float64Array>(expected, self.index),
  }),
  effort: ({ terms }, bytes) => effortWith(terms.loss, bytes),
  run({ terms }, { targets, weights, scores, expected }, tools) {
    const [loss, stride] = [rowLoss(terms.loss, tools), scores.length / weights.length];
    const rows = Math.ceil(SCORES_AT_ONCE / stride);
    const buffers = [0, 1].map(() => new Float64Array(rows * stride || 0));
    let sum = 0;
    for (let row = 0; row < weights.length; row += rows) {
      const [y, s, a] = [targets, scores, expected].map((all) =>
        all.subarray(row * stride, (row + rows) * stride),
      );
      const [slopes, curvatures] = buffers.map((buffer) => buffer.subarray(0, s.length));
      loss(y, weights.subarray(row, row + rows), s, null, 0, null, slopes, curvatures);
      sum += mismatchOf(a, slopes, curvatures);
    }
    return Float64Array.of(sum);
  },
});
export type Mismatch = MessageOf<typeof mismatch>;

function mismatchOf(expected: Float64Array, slopes: Float64Array, curvatures: Float64Array): number {
  let sum = 0;
  for (let i = 0; i < slopes.length; i++) {
    const apart = Math.abs(expected[i] - slopes[i]);
    if (!(apart <= MOST_MISMATCH * curvatures[i])) return Infinity;
    sum += (apart * apart) / (curvatures[i] + 1e-300);
  }
  return sum;
}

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
