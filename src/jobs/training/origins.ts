/** Columns that lie far from 0 for their spread are measured from a value among their own. */
import { warning } from '../../events.js';
import type { ModelHeader } from '../../formats/model-file.js';
import { featureNamer } from '../../models/names.js';
import type { Dataset } from '../../data/dataset.js';
import type { DistVec } from '../../vector/dist-vec.js';
import type { TrainSettings } from './settings.js';

const F32_ROUNDING = 2 ** -24;
/** Rounding that is this share of a column's spread can be seen in the objective. */
const NOTICEABLE = 0.01;

/** Values are rounded as they are stored, before any origin is known. */
async function noteLostDigits(data: Dataset, origins: DistVec, shape: Omit<ModelHeader, 'settings'>) {
  const spreads = data.spreadAbout(origins, data.labels.filledWith(1)).sqrt();
  const isCoarse = spreads.times(NOTICEABLE).lessThan(origins.abs().times(F32_ROUNDING));
  const first = await isCoarse.select(origins.indices(), Infinity).aggregate('min');
  if (first === Infinity) return;
  const name = featureNamer(shape)(first - 1);
  const message = `f32 has too few digits for the feature ${name}, so the model is fitted to rounded values; use f64`;
  data.job.emit(warning(message));
}

/**
 * Moves the data to its origins, if it has any, and returns them. Only an intercept can make up for an origin, and
 * batches that take turns would each be moved at every turn.
 */
export async function measureFromOrigins(
  datasets: Dataset[],
  shape: Omit<ModelHeader, 'settings'>,
  { intercept = true }: TrainSettings,
): Promise<DistVec | undefined> {
  const [data] = datasets;
  if (!intercept || shape.factors > 0 || data.turns) return undefined;
  const origins = data.findOrigins().persist();
  if (!((await origins.abs().aggregate('max')) > 0)) return void origins.unpersist();
  if (shape.precision === 'f32') await noteLostDigits(data, origins, shape);
  for (const each of datasets) each.measureFrom(origins, shape.precision);
  return origins;
}
