import type { Begin } from '../../actors/block/input-output.js';
import { JobError } from '../errors.js';
import { DistVec } from '../vector/dist-vec.js';
import { blocksOf, shapeOf } from '../vector/layout.js';
import { meanOver, type Batch } from './batch.js';
import { interceptMask, type Dataset, type Scaling } from '../data/dataset.js';

export interface ScalingRules {
  /** The loss's typical second derivative. */
  curvature: number;
  l2: number;
  intercept: boolean;
  /** Only with an intercept. */
  centre: boolean;
  /** 1 for each feature that the penalty takes in units of its standard deviation, and 0 for the others. */
  standardized: DistVec | number;
  /** Whether a column that can tell the rows nothing must still have a weight, as when bounds exclude 0. */
  keepIdle: boolean;
  /** Whether the solver has a use for the stiff direction. */
  wantsStiff: boolean;
}

export interface Coordinates extends Scaling {
  /** A unit of z_j is this much of the weight that the penalty applies to. It is 0 at the intercept. */
  penalised: DistVec;
  /** With no intercept there is no centring, and the features' means m add m mᵀ to the Hessian. Batches would each have their own. */
  stiff?: DistVec;
  /** What the data's columns and labels are measured from, if not 0. The user's intercept makes up for them. */
  origins?: DistVec;
  labelOrigin?: number;
}

/** Each feature's weighted mean and variance over all the batches, persisted. Without `needsMeans` they are 0 and the mean square. */
export async function momentsOf(batches: Batch[], needsMeans: boolean): Promise<DistVec[]> {
  const means = needsMeans
    ? await meanOver(batches, ({ data, rowWeights }) => data.weightedSums(rowWeights))
    : batches[0].data.featureSpace.zeros();
  return [
    means,
    await meanOver(batches, ({ data, rowWeights, totalWeight }) =>
      data.spreadAbout(means, rowWeights).times(totalWeight),
    ),
  ];
}

/**
 * The coordinates that solvers work in, where the Hessian's diagonal is about 1: feature j is centred if there is
 * an intercept, and divided by √(c · var_j + l2). Without an intercept the mean square stands in for the variance.
 * For a standardised feature the penalty applies to σ_j w_j, so l2 becomes l2 · σ_j², and a constant one is left out.
 */
export async function chooseCoordinates(
  batches: Batch[],
  [means, variances]: DistVec[],
  rules: ScalingRules,
): Promise<Coordinates> {
  const { curvature, l2, intercept, centre, standardized, keepIdle, wantsStiff } = rules;
  const [{ data }] = batches;
  const isIntercept = interceptMask(data);
  const spread = centre ? variances : variances.plus(means.times(means));
  const unit =
    standardized === 0
      ? variances.filledWith(1)
      : variances.filledWith(0).plus(standardized).select(variances.sqrt(), 1);
  const scale = spread.times(curvature).plus(unit.times(unit).times(l2)).sqrt();
  const inverse = scale.select(scale.filledWith(1).dividedBy(scale), 1);
  // With an intercept, a constant column is all zeros once centred, and all that it could add is rounding error.
  const used = keepIdle ? inverse : (intercept ? variances : spread).times(unit).select(inverse, 0);
  const factors = isIntercept.select(intercept ? 1 / Math.sqrt(curvature) : 0, used).persist();
  const shifts = (centre ? isIntercept.minus(means) : isIntercept).persist();
  const penalised = isIntercept.select(0, factors.times(unit)).persist();
  const stiff =
    intercept || batches.length > 1 || !wantsStiff
      ? undefined
      : means.times(factors).times(Math.sqrt(curvature)).persist();
  const largest = await scale.aggregate('max');
  if (!Number.isFinite(largest)) {
    throw new JobError(
      'numerical error: the square of a feature is too large for a 64-bit float; rescale the data',
    );
  }
  return { factors, shifts, penalised, stiff };
}

/** A stacked vector that is 0 but for the intercept's row, whose elements come first. */
function atIntercept(like: DistVec, values: Float64Array): DistVec {
  const { job, layout } = like;
  return DistVec.of(
    job,
    layout,
    job.define<Begin>(blocksOf(layout), { type: 'begin', shape: shapeOf(layout), values }),
  );
}

/** What the origins add to the intercepts of a model with these weights. */
async function ofOrigins(
  data: Dataset,
  { factors, origins, labelOrigin = 0 }: Coordinates,
  weights: DistVec,
) {
  const outputs = weights.stride;
  const shifts = origins?.times(-1);
  const ofColumns = shifts
    ? await data.intercepts(weights, { factors: factors.filledWith(1), shifts })
    : new Float64Array(outputs);
  // The later places of a factorization machine hold factors.
  return ofColumns.map((sum, place) => sum + (place === 0 ? labelOrigin : 0));
}

/** The intercept and the weights that z stands for, in the user's units. */
export async function weightsOf(data: Dataset, coordinates: Coordinates, z: DistVec): Promise<DistVec> {
  const weights = interceptMask(data).select(0, z.times(coordinates.factors));
  const [own, added] = await Promise.all([
    data.intercepts(z, coordinates),
    ofOrigins(data, coordinates, weights),
  ]);
  return atIntercept(
    z,
    own.map((intercept, place) => intercept + added[place]),
  ).plus(weights);
}

/** The z that stands for an intercept and weights in the user's units. */
export async function coordinatesOf(
  data: Dataset,
  coordinates: Coordinates,
  given: DistVec,
): Promise<DistVec> {
  const { factors, shifts, origins, labelOrigin } = coordinates;
  const model =
    origins || labelOrigin
      ? given.minus(atIntercept(given, await ofOrigins(data, coordinates, given)))
      : given;
  // Once the features are centred, the intercept is the score at their means.
  const toMeans = { factors: factors.filledWith(1), shifts: interceptMask(data).select(1, shifts.times(-1)) };
  const centred = interceptMask(data).select(
    atIntercept(model, await data.intercepts(model, toMeans)),
    model,
  );
  return factors.select(centred.dividedBy(factors), 0);
}
