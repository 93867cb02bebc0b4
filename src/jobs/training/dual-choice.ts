/** Whether dual coordinate descent would be quickest on this data. */
import { HESSIANS_AT_A_KINK, type Costs } from '../../objectives/newton/costs.js';
import type { DistVec } from '../../vector/dist-vec.js';
import type { Loaded } from './loading.js';
import { TRAIN_SETTINGS, type TrainSettings } from './settings.js';

/** The dual's condition numbers up to which it wins. Its rivals are far slower at a kink than on a smooth loss. */
const MOST_CONDITION = { smooth: 20, kinked: 300 };
/** For a smooth loss. */
const LEAST_FREEDOM = 1;
/**
 * On wide data the history of L-BFGS takes nearly as much memory as the rows, so the dual is also taken where it is about
 * as fast, unless its passes are long enough to miss the other cores. That is where common features, which tie weights
 * together and so slow L-BFGS, have this share of the stiffness, and where a weight is read often enough to be in cache.
 */
const WIDE = { leastCommon: 0.08, leastEntriesAFeature: 10, longestPass: 1e8 };
/** Its cost at a kink, in multiplications of a product: for an entry and a row of a pass, and the passes. */
const DUAL = { entry: 3, row: 100, passes: 50, passesByCondition: 4 };
/** And that of Newton's method: for each score's round trips, and in passes beside its Hessians. Tiny data is left to it. */
const NEWTON = { score: 4e8, passes: 100, leastPass: 2e5 };
/** As many rows as there are features can lie on a kink. Past this many, the steps that Newton takes to find them grow by this power. */
const ON_A_KINK = { rows: 120, power: 1.5 };

export interface DualTerms {
  l2: number;
  /** The loss's typical second derivative. */
  curvature: number;
  /** Each feature's mean and variance. */
  moments: DistVec[];
  standardized: DistVec | number;
}

/** Each feature's variance in the penalty's unit, times c / (n · l2). Without an intercept, its mean square. */
function stiffnessesOf(
  { size }: Loaded,
  { intercept = TRAIN_SETTINGS.intercept.default }: TrainSettings,
  terms: DualTerms,
): DistVec {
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
 * At μ = 1 the sum is the model's degrees of freedom for each row. With few, scaling leaves a smooth primal well
 * conditioned, and L-BFGS has the cheaper passes. `ofNewton` is given if Newton's method suits the data.
 */
export async function suitsDual(
  loaded: Loaded,
  settings: TrainSettings,
  terms: DualTerms,
  ofNewton?: Costs,
): Promise<boolean> {
  const { size, goal } = loaded;
  const { isKinked } = goal.traits;
  const pass = DUAL.entry * size.nonzeros + DUAL.row * size.rows;
  const ofNewtonAtMost = ofNewton && (isKinked ? conditionToBeat(loaded, ofNewton, pass) : 0);
  const most = Math.min(MOST_CONDITION[isKinked ? 'kinked' : 'smooth'], ofNewtonAtMost ?? Infinity);
  if (most < 1) return false;

  const v = stiffnessesOf(loaded, settings, terms);
  const sumAt = (mu: number) => v.dividedBy(v.times(size.rows / mu).plus(1)).aggregate('sum');
  const [total, freedom] = await Promise.all([v.aggregate('sum'), sumAt(1)]);
  const isWide =
    size.features > size.rows &&
    pass <= WIDE.longestPass &&
    size.nonzeros >= WIDE.leastEntriesAFeature * size.features;
  const isTied = isWide && 1 - freedom / total >= WIDE.leastCommon;
  if (!isKinked && !(freedom >= LEAST_FREEDOM) && !isTied) return false;
  const least = (1 + total) / most;
  return least <= 1 || least <= 1 + (await sumAt(least));
}

/** The largest with which the dual is the faster at a kink. */
function conditionToBeat({ size, goal }: Loaded, { whole, pass }: Costs, dualPass: number): number {
  if (pass < NEWTON.leastPass) return 0;
  const newton = NEWTON.score + (HESSIANS_AT_A_KINK * whole + NEWTON.passes * pass) / goal.outputs;
  const prolonged = Math.max(1, Math.min(size.features, size.rows) / ON_A_KINK.rows) ** ON_A_KINK.power;
  return ((prolonged * newton) / dualPass - DUAL.passes) / DUAL.passesByCondition;
}
