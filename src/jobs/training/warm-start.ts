import { InputError } from '../../errors.js';
import type { ModelHeader } from '../../formats/model-file.js';
import { openModel, type Model } from '../../models/model.js';
import { weightsOnGrid } from '../../models/on-grid.js';
import type { Dataset } from '../../objectives/data/dataset.js';
import type { DistVec } from '../../vector/dist-vec.js';

/** A model's weights over the data's features, if it is a model of the same shape as the one to be trained. */
export async function initialWeights(
  data: Dataset,
  init: Model | string,
  wanted: Omit<ModelHeader, 'settings'>,
): Promise<DistVec> {
  const { input, index } = await openModel(init);
  const source = data.job.offer(input);
  const { classes, stride, base } = index.header;
  const describe = (labels: unknown[] | null) => (labels ? `the classes ${labels.join(', ')}` : 'no classes');
  const refuse = (why: string) => new InputError(`cannot start from ${input.name}: ${why}`);
  if (describe(classes) !== describe(wanted.classes))
    throw refuse(`it has ${describe(classes)}, and this job ${describe(wanted.classes)}`);
  if (stride !== wanted.stride || index.header.factors !== wanted.factors)
    throw refuse(`it has ${stride} weights a feature, and this job ${wanted.stride}`);
  if (base !== wanted.base) throw refuse(`its indices start at ${base}, and the data's at ${wanted.base}`);
  return weightsOnGrid(data.job, source, index, data.featureLayout);
}
