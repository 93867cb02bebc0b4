/** log(1 + exp(−(s⁺ − s⁻))) over groups of `size` rows: a positive row, and then its negative rows. */
import * as v from 'valibot';
import { lossCode } from '../../src/kernels/losses.js';
import {
  handler,
  partOf,
  ValueName,
  type MessageOf,
  type Self,
  type Tools,
} from '../../src/runtime/actor.js';
import { Stride } from '../schemas.js';

const LOGISTIC = lossCode('logistic', { quantile: 0.5, smoothing: 0 });

const terms = { scores: ValueName, weights: ValueName, size: Stride };
const partsOf = ({ scores, weights }: { scores: ValueName; weights: ValueName }, { index }: Self) =>
  [scores, weights].map((name) => partOf<Float64Array>(name, index));

/** The weighted loss. `slopes` receives its derivative in each row's s⁺ − s⁻. */
function lossOf(size: number, [scores, weights]: Float64Array[], slopes: Float64Array | null, tools: Tools) {
  const margins = tools.allocate(Float64Array, scores.length);
  for (let row = 0; row < scores.length; row++) margins[row] = scores[row - (row % size)] - scores[row];
  const [targets, totals] = [tools.allocate(Float64Array, scores.length).fill(1), new Float64Array(2)];
  tools.kernels.loss(LOGISTIC, targets, weights, margins, null, 0, totals, slopes, null);
  return totals;
}

export const pairLoss = handler({
  schema: v.object({ type: v.literal('pair-loss'), ...terms }),
  needs: partsOf,
  run: ({ size }, parts, tools) => lossOf(size, parts, null, tools),
});
export type PairLoss = MessageOf<typeof pairLoss>;

/** The loss's derivative in each row's score. */
export const pairSlopes = handler({
  schema: v.object({ type: v.literal('pair-slopes'), ...terms }),
  needs: partsOf,
  run({ size }, parts, tools) {
    const slopes = tools.allocate(Float64Array, parts[0].length);
    lossOf(size, parts, slopes, tools);
    for (let positive = 0; positive < slopes.length; positive += size) {
      for (let row = positive + 1; row < positive + size; row++) {
        slopes[positive] += slopes[row];
        slopes[row] = -slopes[row];
      }
    }
    return slopes;
  },
});
export type PairSlopes = MessageOf<typeof pairSlopes>;
