import { JobError } from '../errors.js';
import type { DistVec } from '../vector/dist-vec.js';
import { interceptMask, type Dataset, type Scaling } from './data/dataset.js';

export interface ScalingRules {
  /** The loss's typical second derivative. */
  curvature: number;
  l2: number;
  intercept: boolean;
  standardize: boolean;
}

export interface Coordinates extends Scaling {
  /** A unit of z_j is this much of the weight that the penalty applies to. It is 0 at the intercept. */
  penalised: DistVec;
}

/**
 * The coordinates that solvers work in, where the Hessian's diagonal is about 1: feature j is centred if there is
 * an intercept, and divided by √(c · var_j + l2). Without an intercept the mean square stands in for the variance.
 * With `standardize` the penalty applies to σ_j w_j, so l2 becomes l2 · σ_j², and a constant column is left out.
 */
export async function chooseCoordinates(
  data: Dataset,
  rowWeights: DistVec,
  totalWeight: number,
  { curvature, l2, intercept, standardize }: ScalingRules,
): Promise<Coordinates> {
  const { means, variances } = data.moments(rowWeights, totalWeight);
  const isIntercept = interceptMask(data);
  const spread = intercept ? variances : variances.plus(means.times(means));
  const unit = standardize ? variances.sqrt() : variances.filledWith(1);
  const scale = spread.times(curvature).plus(unit.times(unit).times(l2)).sqrt();
  // With an intercept, a constant column is all zeros once centred, and all that it could add is rounding error.
  const inverse = spread.times(unit).select(scale.select(scale.filledWith(1).dividedBy(scale), 1), 0);
  const factors = isIntercept.select(intercept ? 1 / Math.sqrt(curvature) : 0, inverse).persist();
  const shifts = (intercept ? isIntercept.minus(means) : means.filledWith(0)).persist();
  const penalised = isIntercept.select(0, factors.times(unit)).persist();
  const largest = await scale.aggregate('max');
  for (const vector of [means, variances]) data.job.unpersist(vector.toValue());
  if (!Number.isFinite(largest)) {
    throw new JobError(
      'numerical error: the square of a feature is too large for a 64-bit float; rescale the data',
    );
  }
  return { factors, shifts, penalised };
}
