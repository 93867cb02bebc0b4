import type { LoadModel } from '../../actors/block/input-output.js';
import type { ModelIndex } from '../formats/model-layout.js';
import type { Source } from '../runtime/actor.js';
import type { Job } from '../runtime/driver/job.js';
import { DistVec } from '../vector/dist-vec.js';
import { blocksOf, shapeOf, type Layout } from '../vector/layout.js';

/** A model's intercept and weights as a vector over some features, cut short or padded with zeros. */
export function weightsOnGrid(
  job: Job,
  source: Source,
  { header, pieces }: ModelIndex,
  features: Layout,
): DistVec {
  const layout = { ...features, stride: header.stride };
  const message: LoadModel = {
    type: 'load-model',
    shape: shapeOf(layout),
    source,
    stored: header.precision,
    pieces,
  };
  return DistVec.of(job, layout, job.define<LoadModel>(blocksOf(layout), message));
}
