/** Standard errors from the expected curvature at the optimum: the covariance is φ (XᵀDX)⁻¹. */
import type { Variances } from '../../../actors/newton/covariance.js';
import type { FormHessian } from '../../../actors/newton/system.js';
import { InputError } from '../../errors.js';
import { warning } from '../../events.js';
import { listOf } from '../../formats/column-names.js';
import { widthOf } from '../../formats/encoding/schema.js';
import type { Inference, ModelHeader } from '../../formats/model-layout.js';
import { startsOf } from '../../kernels/arrays.js';
import type { Loss } from '../../losses/loss.js';
import { featureNamer } from '../../models/names.js';
import { BatchLoss, type Batch } from '../../objectives/batch.js';
import { MOST_UNKNOWNS } from '../../objectives/newton/costs.js';
import { groupName } from '../../runtime/group.js';
import type { DistVec } from '../../vector/dist-vec.js';
import type { Loaded } from './loading.js';
import { TRAIN_SETTINGS, type TrainSettings } from './settings.js';

/** A row with less than this share of the mean curvature has a fitted chance or rate that is as good as 0. */
const CERTAIN = 1e-10;

/**
 * The levels of a category add up to the intercept, or to those of the first category. So each one's first level becomes
 * its reference, with a weight of 0, which changes no training row's score. Returns the references' places.
 */
function takeReferences(
  { table }: Pick<ModelHeader, 'table'>,
  weights: Float64Array,
  hasIntercept: boolean,
): number[] {
  const starts = startsOf(table?.columns.map(widthOf) ?? []);
  const categories = table?.columns.flatMap(({ kind }, k) =>
    kind === 'category' ? [weights.subarray(1 + starts[k], 1 + starts[k + 1])] : [],
  );
  const [base, ...others] = [...(hasIntercept ? [weights.subarray(0, 1)] : []), ...(categories ?? [])];
  return others.map((levels) => {
    const [reference] = levels;
    base.forEach((_, k) => (base[k] += reference));
    levels.forEach((_, k) => (levels[k] -= reference));
    return (levels.byteOffset - weights.byteOffset) / weights.BYTES_PER_ELEMENT;
  });
}

function caveatsFor(
  { l1, lower, upper, classWeights }: TrainSettings,
  l2: number,
  undetermined: string[],
): string[] {
  const caveats = [
    (l2 > 0 || l1) &&
      'the weights are shrunk by a penalty, so their standard errors, intervals and p-values are not valid; give --l2 0',
    (lower ?? upper) !== undefined &&
      'the weights are bounded, so their standard errors are not valid where a bound holds one',
    classWeights && 'the classes are weighted, so the standard errors are not those of the sample',
    undetermined.length > 0 &&
      `the data does not determine these weights, as for features that are constant or collinear, so they have no standard error: ${listOf(undetermined)}`,
  ];
  return caveats.filter((each) => typeof each === 'string');
}

export interface Fit {
  batch: Batch;
  scores: DistVec;
  /** In the user's units. */
  weights: DistVec;
  l2: number;
}

/** The weights come back with references taken. */
export async function standardErrorsOf(
  { job, goal, shape, origins }: Loaded,
  settings: TrainSettings,
  fit: Fit,
) {
  const { data } = fit.batch;
  const size = data.featureLayout.length;
  if (size > MOST_UNKNOWNS)
    throw new InputError(`standard errors are for at most ${MOST_UNKNOWNS - 1} features`);
  const likelihood = goal.traits.likelihood as NonNullable<Loss['likelihood']>;
  const [loss, scores] = [
    new BatchLoss({ ...fit.batch, exposure: undefined }, goal.spec),
    fit.scores.persist(),
  ];
  const information = likelihood.information(loss.rowsAt(scores), loss.loss).persist();
  const slopes = loss.derivative(scores, 1);
  const { rowWeights, totalWeight } = fit.batch;
  const [weights, least, total, rows, pearson] = await Promise.all([
    fit.weights.toArray(),
    rowWeights.select(information.dividedBy(rowWeights), Infinity).aggregate('min'),
    information.aggregate('sum'),
    rowWeights.sign().aggregate('sum'),
    information.select(slopes.times(slopes).dividedBy(information), 0).aggregate('sum'),
  ]);

  const { intercept = TRAIN_SETTINGS.intercept.default } = settings;
  const references = takeReferences(shape, weights, intercept);
  const used = [...weights.keys()].filter((j) => (j > 0 || intercept) && !references.includes(j));
  const system = groupName('block', 'system', 1);
  const terms = {
    ...data.wholeRows(),
    size,
    curvatures: information.toValue(),
    stride: 1,
    totals: null,
    leastShare: 0,
  };
  const { variances, rank } = await job.ask<Variances, { variances: Float64Array; rank: number }>(system, 0, {
    type: 'variances',
    hessian: job.define<FormHessian>(system, { type: 'hessian', terms }),
    used,
    origins: (await origins?.toArray()) ?? null,
  });

  const spare = rows - rank;
  const dispersion = !likelihood.hasDispersion ? 1 : spare > 0 ? pearson / spare : null;
  const nameOf = featureNamer(shape);
  const undetermined = used.filter((j, k) => j > 0 && Number.isNaN(variances[k])).map((j) => nameOf(j - 1));
  const caveats = caveatsFor(settings, fit.l2, undetermined);
  if (
    least < (CERTAIN * total) / totalWeight ||
    total < CERTAIN * totalWeight * Number(goal.classes !== null)
  )
    caveats.unshift(
      'some rows are fitted with certainty, as when a level has one class or only zeros; weights that do this have no finite optimum, and their figures mean nothing',
    );
  if (dispersion === null)
    caveats.push('there are no more rows than weights, so there are no standard errors');
  for (const caveat of caveats) job.emit(warning(caveat));
  const inference: Inference = {
    places: used,
    standardErrors: Array.from(variances, (each) =>
      dispersion === null || Number.isNaN(each) ? null : Math.sqrt(dispersion * each),
    ),
    references,
    dispersion,
    degreesOfFreedom: likelihood.hasDispersion ? spare : null,
    caveats,
  };
  return { inference, weights };
}
