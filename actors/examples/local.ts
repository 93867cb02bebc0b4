/** Work that a partition does on its own copy of the variables, when one cell holds all its features. */
import * as v from 'valibot';
import { copyInto } from '../../src/kernels/arrays.js';
import { uniform } from '../../src/kernels/random.js';
import {
  Count,
  handler,
  partOf,
  ValueName,
  type Inputs,
  type MessageOf,
  type Self,
  type Tools,
} from '../../src/runtime/actor.js';
import { argumentsOf, type Tile } from '../cell/tile.js';
import { Stride } from '../schemas.js';
import { localMinimum } from './local-minimum.js';
import { effortWith, LossSpec, rowLoss } from './row-loss.js';

/** Each makes some dozens of passes over its inputs. */
const PASSES = 30;
const MINI_BATCHES = 16;

const Local = v.object({
  matrix: ValueName,
  loss: LossSpec,
  targets: ValueName,
  weights: ValueName,
  factors: ValueName,
  shifts: ValueName,
  stride: Stride,
  start: ValueName,
});
export type Local = v.InferOutput<typeof Local>;

const partsOf = (local: Local, { index }: Self) => ({
  tile: partOf<Tile>(local.matrix, index),
  targets: partOf<Float64Array>(local.targets, index),
  weights: partOf<Float64Array>(local.weights, index),
  factors: partOf<Float64Array>(local.factors, 0),
  shifts: partOf<Float64Array>(local.shifts, 0),
  start: partOf<Float64Array>(local.start, index),
});

/** The partition's Σ ω ℓ at z under some row weights, and its gradient. */
function lossOn(
  { loss, stride }: Local,
  { tile, targets, factors, shifts, start }: Inputs<ReturnType<typeof partsOf>>,
  tools: Tools,
) {
  const { kernels, allocate } = tools;
  const sizes = [start.length + stride, tile.columnMap.length * stride, (tile.starts.length - 1) * stride];
  const [lifted, own, scores, slopes] = [...sizes, sizes[2]].map((size) => allocate(Float64Array, size));
  const totals = new Float64Array(2);
  const sumLoss = rowLoss(loss, tools);
  return (z: Float64Array, weights: Float64Array, gradient: Float64Array) => {
    kernels.lift(z, factors, shifts, stride, lifted);
    kernels.gather(lifted, tile.columnMap, 0, stride, own);
    kernels.multiplySome(...argumentsOf(tile), own, stride, scores, weights);
    sumLoss(targets, weights, scores, null, 0, totals, slopes, null);
    kernels.multiplyTransposed(...argumentsOf(tile), slopes, stride, own);
    kernels.scatterAdd(own.subarray(stride), tile.columnMap.subarray(1), 1, stride, gradient.fill(0));
    kernels.lower(own.subarray(0, stride), gradient, factors, shifts, gradient);
    return totals[0];
  };
}

/** argmin Σ ω ℓ / totalWeight + (pull / 2) ‖z − anchor‖² */
export const solveLocally = handler({
  schema: v.object({
    type: v.literal('solve-locally'),
    local: Local,
    anchor: ValueName,
    totalWeight: v.number(),
    pulls: v.array(v.number()),
  }),
  needs: ({ local, anchor }, self) => ({
    ...partsOf(local, self),
    anchor: partOf<Float64Array>(anchor, self.index),
  }),
  effort: ({ local }, bytes) => effortWith(local.loss, PASSES * bytes),
  run({ local, totalWeight, pulls }, inputs, tools) {
    const { anchor, weights, start } = inputs;
    const pull = pulls[tools.index];
    const share = weights.reduce((sum, weight) => sum + weight, 0) / totalWeight;
    if (share === 0) return anchor;
    const loss = lossOn(local, inputs, tools);
    const pulled = (z: Float64Array, gradient: Float64Array) => {
      let value = loss(z, weights, gradient) / totalWeight;
      for (let j = 0; j < z.length; j++) {
        gradient[j] = gradient[j] / totalWeight + pull * (z[j] - anchor[j]);
        value += (pull / 2) * (z[j] - anchor[j]) ** 2;
      }
      return value;
    };
    return copyInto(tools.allocate(Float64Array, start.length), localMinimum(pulled, start, share + pull));
  },
});
export type SolveLocally = MessageOf<typeof solveLocally>;

/**
 * One pass of SGD, with the rows dealt at random into mini-batches. Each is divided by their mean weight: its own
 * would cancel the weight of a row that is alone in it. Empty ones count, so that every partition goes equally far.
 */
export const descendLocally = handler({
  schema: v.object({
    type: v.literal('descend-locally'),
    local: Local,
    l2: ValueName,
    step: v.number(),
    seed: Count,
  }),
  needs: ({ local, l2 }, self) => ({
    ...partsOf(local, self),
    l2: partOf<Float64Array | Float32Array>(l2, 0),
  }),
  effort: ({ local }, bytes) => effortWith(local.loss, PASSES * bytes),
  run({ local, step, seed }, inputs, tools) {
    const { weights, start, l2 } = inputs;
    const loss = lossOn(local, inputs, tools);
    const z = copyInto(tools.allocate(Float64Array, start.length), start);
    const [gradient, sample] = [z, weights].map(({ length }) => tools.allocate(Float64Array, length));
    const batchOf = Uint8Array.from(
      weights,
      (_, row) => MINI_BATCHES * uniform(seed, tools.index * 2 ** 32 + row),
    );
    const meanWeight = weights.reduce((sum, weight) => sum + weight, 0) / MINI_BATCHES;
    if (meanWeight === 0) return z;
    for (let batch = 0; batch < MINI_BATCHES; batch++) {
      for (let row = 0; row < sample.length; row++) sample[row] = batchOf[row] === batch ? weights[row] : 0;
      loss(z, sample, gradient);
      for (let j = 0; j < z.length; j++) z[j] -= step * (gradient[j] / meanWeight + l2[j] * z[j]);
    }
    return z;
  },
});
export type DescendLocally = MessageOf<typeof descendLocally>;
