/** From a solver's point to the model that is stored. */
import { weightsOf, type Coordinates } from '../../objectives/scaling.js';
import type { DistVec } from '../../vector/dist-vec.js';
import { VectorSpace } from '../../vector/space.js';
import { rowDots } from '../../vector/stacks.js';
import type { Loaded } from './loading.js';
import { standardizedIn, withinBounds } from './penalty.js';
import { TRAIN_SETTINGS, type TrainSettings } from './settings.js';
import { signsOf } from './start.js';

/** Weights or scores in the shape that the model has them. Only a softmax over two classes has another. */
export const asStored = (vector: DistVec, { goal }: Loaded) =>
  goal.outputs === 2 ? rowDots(vector, signsOf(vector)) : vector;

/** The settings that the model's header keeps. */
export function recordedSettings(loaded: Loaded, settings: TrainSettings, l2: number) {
  const { l1 = 0, intercept = TRAIN_SETTINGS.intercept.default, standardize = false, customLoss } = settings;
  const { traits, spec } = loaded.goal;
  return {
    l1,
    l2,
    intercept,
    standardize,
    ...(standardizedIn(loaded, settings) === 'dates' && { standardizeDates: true }),
    ...(customLoss && { customLoss }),
    ...(traits.parameter && { [traits.parameter.name]: spec.parameter }),
  };
}

export async function storedWeights(
  loaded: Loaded,
  settings: TrainSettings,
  coordinates: Coordinates,
  z: DistVec,
): Promise<DistVec> {
  const {
    job,
    goal,
    shape,
    datasets: [data],
  } = loaded;
  const weights = withinBounds(data, await weightsOf(data, coordinates, z), settings);
  if (goal.outputs !== 2) return weights;
  const space = new VectorSpace(job, { ...data.featureLayout, precision: shape.precision });
  return space.zeros().plus(asStored(weights, loaded));
}
