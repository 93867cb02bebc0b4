/** Whether dual coordinate descent would be quickest on this data. */
import type { DistVec } from '../../vector/dist-vec.js';
import type { Loaded } from './loading.js';
import type { TrainSettings } from './settings.js';

/** The dual's condition numbers up to which it wins. Its rivals are far slower at a kink than on a smooth loss. */
const MOST_CONDITION = { smooth: 20, kinked: 300 };

export interface DualTerms {
  l2: number;
  /** The loss's typical second derivative. */
  curvature: number;
  /** Each feature's mean and variance. */
  moments: DistVec[];
  standardized: DistVec | number;
}

/** Each feature's variance in the penalty's unit, times c / (n · l2). Without an intercept, its mean square. */
function stiffnessesOf({ size }: Loaded, { intercept = true }: TrainSettings, terms: DualTerms): DistVec {
  const { l2, curvature, moments, standardized } = terms;
  const [means, variances] = moments;
  const spreads = intercept ? variances : variances.plus(means.times(means));
  const inOwnUnits = variances.select(spreads.dividedBy(variances), 0);
  return spreads
    .filledWith(0)
    .plus(standardized)
    .select(inOwnUnits, spreads)
    .times(curvature / (size.rows * l2));
}

/**
 * With v for the stiffnesses, the dual's diagonal is 1 + Σ v. For independent features its small eigenvalues lie near the
 * μ that solves μ = 1 + Σ v / (1 + n v / μ): a feature that few rows have sets its rows apart, and one that many have does
 * not. That sum is concave in μ, so one trial of the least μ that would do is enough.
 *
 * At μ = 1 the sum is the model's degrees of freedom for each row. With fewer than 1, scaling leaves a smooth primal well
 * conditioned, and L-BFGS has the cheaper passes.
 */
export async function suitsDual(loaded: Loaded, settings: TrainSettings, terms: DualTerms): Promise<boolean> {
  const [{ size, goal }, v] = [loaded, stiffnessesOf(loaded, settings, terms)];
  const { isKinked } = goal.traits;
  const sumAt = (mu: number) => v.dividedBy(v.times(size.rows / mu).plus(1)).aggregate('sum');
  const [total, freedom] = await Promise.all([v.aggregate('sum'), sumAt(1)]);
  if (!isKinked && !(freedom >= 1)) return false;
  const least = (1 + total) / MOST_CONDITION[isKinked ? 'kinked' : 'smooth'];
  return least <= 1 || least <= 1 + (await sumAt(least));
}
