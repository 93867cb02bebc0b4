import type { Dataset } from '../../data/dataset.js';
import { InputError } from '../../errors.js';
import { spanOf, type ModelHeader } from '../../formats/model-layout.js';
import type { DistVec } from '../../vector/dist-vec.js';

/** Each feature's multiple of the L1 penalty. */
export function l1FactorsOf(
  data: Dataset,
  shape: Omit<ModelHeader, 'settings'>,
  l1Weights: number[] | undefined,
): DistVec | number {
  if (!l1Weights) return 1;
  const { indices, base } = shape;
  if (l1Weights.length > spanOf(shape))
    throw new InputError(`there are ${l1Weights.length} l1Weights for ${spanOf(shape)} features`);
  const factors = new Float64Array(data.featureLayout.length).fill(1);
  factors.set(indices ? Array.from(indices, (index) => l1Weights[index - base] ?? 1) : l1Weights, 1);
  return data.featureSpace.from(factors);
}
