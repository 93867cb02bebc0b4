/**
 * A factorization machine of rank k keeps [w_j, v_j1 … v_jk] for each feature, in one stacked vector:
 *   s = b + x · w + ½ Σ_f [(Σ_j v_jf x_j)² − Σ_j v_jf² x_j²],   ∂s/∂v_jf = x_j (Σ_l v_lf x_l − v_jf x_j).
 * The inner sums are products with the data and with its entries squared, so they add across feature partitions.
 */
import type { FactorSlopes } from '../../actors/block/stacks.js';
import type { DistVec } from '../vector/dist-vec.js';
import { blocksOf } from '../vector/layout.js';
import { VectorSpace } from '../vector/space.js';
import { placesIn, rowDots } from '../vector/stacks.js';
import type { BatchLoss } from './batch.js';
import { interceptMask, type Dataset, type Scaling } from '../data/dataset.js';
import { blackBoxGap } from './gap/black-box.js';
import { LinearGap } from './gap/linear-gap.js';
import type { GapMeter } from './gap/meter.js';
import { gradientFloorOf } from './linear.js';
import type { LinearModel } from './linear-model.js';
import { objectiveFrom, type SolverObjective } from './objective.js';
import type { Point } from './point.js';

/** The scores, and the sums X [w V] that they come from. The features must not be centred. */
export function factorScores(
  data: Dataset,
  scaling: Scaling,
  z: DistVec,
): { scores: DistVec; sums: DistVec } {
  const sums = data.scores(z, scaling);
  const norms = rowDots(z, z, 1).times(scaling.factors).times(scaling.factors);
  const pairs = rowDots(sums, sums, 1).minus(data.squared().scores(norms, null));
  return { scores: rowDots(sums, null, 0, 1).plus(pairs.times(0.5)), sums };
}

/** Σ slopes · ∂s/∂z over the rows. */
function factorGradient(
  data: Dataset,
  scaling: Scaling,
  z: DistVec,
  sums: DistVec,
  slopes: DistVec,
): DistVec {
  const message = {
    type: 'factor-slopes',
    sums: sums.toValue(),
    slopes: slopes.toValue(),
    stride: z.stride,
  } as const;
  const ofSums = data.overExamples(data.job.define<FactorSlopes>(blocksOf(sums.layout), message), z.stride);
  const own = data.squared().pullBack(slopes, null).times(scaling.factors).times(scaling.factors);
  const through = data.pullBack(ofSums, scaling, undefined, z.precision);
  // The intercept's row has no factors.
  return placesIn(z).select(interceptMask(data).select(0, through.minus(z.times(own))), through);
}

/**
 * With its factors held, the machine is a linear model with an offset, and what that model can gain the whole can too.
 * Its estimate sees what differences of gradients miss: the gain behind a stray cell, or in a column far from 0.
 */
function factorGap(linear: LinearModel, evaluate: SolverObjective['evaluate']): GapMeter {
  const [ofWhole, ofWeights] = [blackBoxGap({ evaluate }), new LinearGap(linear)];
  return {
    ...ofWhole,
    async estimate(point, penalty, effort, standing) {
      const whole = await ofWhole.estimate(point, penalty, effort, standing);
      if (!(whole.gap <= effort.limit)) return whole;
      const [x, gradient] = [point.x, point.gradient].map((stack) => rowDots(stack, null, 0, 1).persist());
      const scores = factorScores(linear.loss.batch.data, linear.coordinates, point.x).scores.persist();
      const { gap } = await ofWeights.estimate({ ...point, x, gradient, cache: { scores } }, penalty, effort);
      return { gap: Math.max(whole.gap, gap) };
    },
  };
}

/** `linear` is the model of the weights alone. */
export function factorObjective(linear: LinearModel): SolverObjective {
  const { loss, coordinates, l2 } = linear;
  const { data } = loss.batch;
  const { penalised } = coordinates;
  const gradientOn = (rows: BatchLoss, z: DistVec, { scores, sums }: ReturnType<typeof factorScores>) => {
    const ofLoss = factorGradient(data, coordinates, z, sums, rows.derivative(scores, 1));
    return z
      .times(penalised)
      .times(penalised)
      .times(l2)
      .plus(ofLoss.times(1 / rows.batch.totalWeight));
  };
  const evaluate = async (x: DistVec): Promise<Point> => {
    const found = factorScores(data, coordinates, x);
    const scores = found.scores.fixed();
    const gradient = gradientOn(loss, x, { ...found, scores }).persist();
    const weights = x.times(penalised);
    const [[mean], squares] = await Promise.all([loss.mean(scores), weights.dot(weights)]);
    return { x, value: mean + (l2 / 2) * squares, gradient, cache: null };
  };
  return {
    ...objectiveFrom(evaluate, gradientFloorOf),
    gap: factorGap(linear, evaluate),
    roughness: ({ x }) =>
      loss.isKinked ? loss.roughness(factorScores(data, coordinates, x).scores.fixed()) : undefined,
    sample: async (seeds, fraction) =>
      (await loss.samples(seeds, fraction)).map(
        (rows) => (z) => gradientOn(rows, z, factorScores(data, coordinates, z)),
      ),
  };
}

/**
 * V = 0 is stationary, so V starts from noise that depends on the seed, the feature and the factor. It is about
 * `size` in the user's units, or less for a feature with large values.
 */
export function factorNoise(
  data: Dataset,
  { factors }: Scaling,
  zeros: DistVec,
  seed: number,
  size: number,
): DistVec {
  const noise = new VectorSpace(data.job, zeros.layout)
    .random({ seed })
    .minus(0.5)
    .times(size * Math.sqrt(12));
  const perUnit = interceptMask(data).select(0, factors.select(factors.atMost(1).dividedBy(factors), 0));
  return placesIn(zeros).select(noise.times(perUnit), 0);
}
