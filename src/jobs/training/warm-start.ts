import { InputError } from '../../errors.js';
import { readRange } from '../../formats/input.js';
import { weightsIn, type ModelHeader } from '../../formats/model-layout.js';
import { TextSet } from '../../formats/texts.js';
import { openModel, type Model } from '../../models/model.js';
import { classNames, featureNamer } from '../../models/names.js';
import { weightsOnGrid } from '../../models/on-grid.js';
import type { Dataset } from '../../data/dataset.js';
import type { DistVec } from '../../vector/dist-vec.js';
import { VectorSpace } from '../../vector/space.js';

/** A model's weights over the data's features, if it is a model of the same shape as the one to be trained. */
export async function initialWeights(
  data: Dataset,
  init: Model | string,
  wanted: Omit<ModelHeader, 'settings'>,
): Promise<DistVec> {
  const { input, index } = await openModel(init);
  const source = data.job.offer(input);
  const { stride, base, table } = index.header;
  const [classes, wantedClasses] = [index.header, wanted].map(classNames);
  const describe = (labels: unknown[] | null) => (labels ? `the classes ${labels.join(', ')}` : 'no classes');
  const refuse = (why: string) => new InputError(`cannot start from ${input.name}: ${why}`);
  if (describe(classes) !== describe(wantedClasses))
    throw refuse(`it has ${describe(classes)}, and this job ${describe(wantedClasses)}`);
  if (stride !== wanted.stride || index.header.factors !== wanted.factors)
    throw refuse(`it has ${stride} weights a feature, and this job ${wanted.stride}`);
  if (!table !== !wanted.table)
    throw refuse(`it was trained on ${table ? 'a table' : 'LIBSVM text'}, and this job is not`);
  if (!table && base !== wanted.base)
    throw refuse(`its indices start at ${base}, and the data's at ${wanted.base}`);
  if (!table && !index.header.indices && !wanted.indices)
    return weightsOnGrid(data.job, source, index, data.featureLayout);

  // Other rows may have other categories or indices, so features are matched by name.
  const [own, theirs, names] = [featureNamer(wanted), featureNamer(index.header), new TextSet()];
  const numbers = Uint32Array.from({ length: index.header.features }, (_, feature) =>
    names.add(theirs(feature)),
  );
  const places = new Uint32Array(names.size);
  numbers.forEach((number, feature) => (places[number] = feature + 1));
  const weights = weightsIn(await readRange(input, 0, input.size), index);
  const moved = new Float64Array((wanted.features + 1) * stride);
  for (let position = 0; position <= wanted.features; position++) {
    const from = position === 0 ? 0 : places.at(names.add(own(position - 1)));
    if (from !== undefined)
      moved.set(weights.subarray(from * stride, (from + 1) * stride), position * stride);
  }
  return new VectorSpace(data.job, { ...data.featureLayout, stride }).from(moved);
}
