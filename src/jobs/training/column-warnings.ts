/** Warnings of columns that the model which was asked for cannot use. */
import { warning } from '../../events.js';
import type { ModelHeader } from '../../formats/model-layout.js';
import { featureNamer } from '../../models/names.js';
import type { Job } from '../../runtime/driver/job.js';
import type { DistVec } from '../../vector/dist-vec.js';
import type { TrainSettings } from './settings.js';

/** Beyond so many standard deviations from 0, a column is all but a twin of the intercept. */
const FAR = 100;

interface NamedColumns {
  job: Job;
  shape: Omit<ModelHeader, 'settings'>;
}

/** Of the first feature where the mask is not 0, if there is one. */
export async function warnOfFirst(
  { job, shape }: NamedColumns,
  mask: DistVec,
  messageFor: (name: string) => string,
): Promise<void> {
  const place = mask.indices();
  const first = await place.select(mask, 0).select(place, Infinity).aggregate('min');
  if (first < Infinity) job.emit(warning(messageFor(featureNamer(shape)(first - 1))));
}

/** `factors` are those of the solver's coordinates, which are 0 for a feature that is left out. */
export async function warnOfColumns(
  loaded: NamedColumns,
  { standardize, intercept }: TrainSettings,
  [means, variances]: DistVec[],
  factors: DistVec,
): Promise<void> {
  // A factorization machine's products would change if its columns were centred.
  if (loaded.shape.factors > 0)
    await warnOfFirst(
      loaded,
      variances.select(variances.sqrt().times(FAR).lessThan(means.abs()), 0),
      (name) =>
        `the feature ${name} lies far from 0 for its spread, so a factorization machine may learn nothing from it and stop short of the optimum; subtract a typical value from it`,
    );
  if (standardize && intercept === false)
    await warnOfFirst(
      loaded,
      factors.select(0, means),
      (name) =>
        `the feature ${name} is constant, so --standardize gives it no weight; if it stands for the intercept, drop --no-intercept`,
    );
}
