/** Columns that lie far from 0 for their spread are measured from a value among their own. */
import { widthOf, type TableEncoding } from '../../formats/encoding/schema.js';
import type { ModelHeader } from '../../formats/model-layout.js';
import type { Dataset } from '../../data/dataset.js';
import type { DistVec } from '../../vector/dist-vec.js';
import { warnOfFirst } from './column-warnings.js';

const F32_ROUNDING = 2 ** -24;
/** Rounding that is this share of a column's spread can be seen in the objective. */
const NOTICEABLE = 0.01;

/** Each column's number at its first feature, and 0 at the others. */
export function overColumns(data: Dataset, { columns }: TableEncoding, numbers: number[]): DistVec {
  const all = new Float64Array(data.featureLayout.length);
  columns.reduce((first, column, k) => ((all[first] = numbers[k]), first + widthOf(column)), 1);
  return data.featureSpace.from(all);
}

/** Values may be rounded before their origin is known, and the model's weights are in the user's units. */
async function noteLostDigits(
  data: Dataset,
  centres: DistVec,
  origins: DistVec,
  shape: Omit<ModelHeader, 'settings'>,
) {
  const spreads = data.spreadAbout(centres, data.labels.filledWith(1)).sqrt();
  const isCoarse = spreads.times(NOTICEABLE).lessThan(origins.abs().times(F32_ROUNDING));
  await warnOfFirst(
    { job: data.job, shape },
    isCoarse,
    (name) => `f32 has too few digits for the feature ${name}, so the model suffers from rounding; use f64`,
  );
}

/**
 * Moves the data to its origins, if it has any, and returns them. A table's columns are measured from `given` already,
 * unless stray cells hid where they lie. Batches that take turns would each be moved at every turn.
 */
export async function measureFromOrigins(
  datasets: Dataset[],
  shape: Omit<ModelHeader, 'settings'>,
  given: number[] = [],
): Promise<DistVec | undefined> {
  const [data] = datasets;
  if (data.turns) return undefined;
  const earlier = shape.table && given.some(Boolean) ? overColumns(data, shape.table, given) : undefined;
  const origins = data.findOrigins().persist();
  const areFound = (await origins.abs().aggregate('max')) > 0;
  const all = areFound ? (earlier?.plus(origins) ?? origins) : earlier;
  if (all && shape.precision === 'f32') await noteLostDigits(data, origins, all, shape);
  if (areFound) for (const each of datasets) each.measureFrom(origins, shape.precision);
  else origins.unpersist();
  return all?.persist();
}
