/** Puts together what a solver needs to fit a linear model or a factorization machine to labelled rows. */
import { solverTraitsOf } from '../../minimizer/solvers/index.js';
import type { Rotation } from '../../minimizer/state.js';
import { givenWeightOf, type Batch } from '../../objectives/batch.js';
import type { Curvature } from '../../objectives/newton/model.js';
import type { Point } from '../../objectives/point.js';
import { chooseCoordinates, type Coordinates } from '../../objectives/scaling.js';
import { ONLY_LANE, type Lane } from '../../objectives/solutions.js';
import type { DistVec } from '../../vector/dist-vec.js';
import { approachTo, type Approach } from './approach.js';
import type { Formulation } from './formulation.js';
import { warnOfColumns } from './column-warnings.js';
import type { Loaded } from './loading.js';
import { TrainingObjectives } from './objectives.js';
import { penaltyFor } from './penalty.js';
import { TRAIN_SETTINGS, type TrainSettings } from './settings.js';
import { standardErrorsOf } from './standard-errors.js';
import { startsOf } from './start.js';
import { recordedSettings, storedWeights } from './stored-model.js';
import { weigh, type Weighed } from './weighing.js';

export interface Supervised extends Formulation {
  batches: Batch[];
  coordinates: Coordinates;
  /** Of all the rows of the first batch. A linear model's point has them already. */
  scoresOf(at: { x: DistVec; cache?: unknown }): DistVec;
}

/** What a fit leaves to the next on the same rows, if that has the same solver. A checkpoint can hold it. */
export interface WarmStart {
  solver: string;
  curvature?: Curvature;
  slopes?: DistVec;
  /** Where it ended, if only l1 changes. Its value is without the L1 term. */
  point?: Point;
  /** Those that the point is in. */
  scaling?: Coordinates;
}

export interface Inheritance {
  weighed?: Weighed;
  legacy?: WarmStart | null;
  lane?: Lane;
}

async function coordinatesFor(
  loaded: Loaded,
  settings: TrainSettings,
  weighed: Weighed,
  approach: Approach,
  known?: Coordinates,
) {
  const { intercept = TRAIN_SETTINGS.intercept.default, lower = -Infinity, upper = Infinity } = settings;
  const { curvature, l2, inOwnUnits: standardized, method } = approach;
  const { needsNoCentring, isLocal } = solverTraitsOf(method.name);
  // One huge cell would drag its column's mean away from every other row.
  const centre =
    intercept && loaded.shape.factors === 0 && !(needsNoCentring && settings.tolerance === undefined);
  const rules = {
    curvature,
    l2,
    intercept,
    centre,
    standardized,
    keepIdle: lower > 0 || upper < 0,
    wantsStiff: !isLocal,
  };
  const scaling = known ?? (await chooseCoordinates(weighed.batches, weighed.moments, rules));
  return {
    intercept,
    isCentred: centre,
    coordinates: { ...scaling, origins: loaded.origins, labelOrigin: weighed.labelOrigin },
  };
}

const rotationOf = (
  batches: number,
  { averageBatches = TRAIN_SETTINGS.averageBatches.default, searchBatch }: TrainSettings,
): Rotation | undefined =>
  batches > 1 ? { batches, averaged: averageBatches, searchOnNext: searchBatch === 'next' } : undefined;

export async function formulate(
  loaded: Loaded,
  settings: TrainSettings,
  inheritance: Inheritance = {},
): Promise<Supervised> {
  const { job, goal, datasets, shape, validation, grid, size, fingerprint, passes, itemLists } = loaded;
  const weighed = inheritance.weighed ?? (await weigh(loaded, settings));
  const { batches, fitted, totalWeight, moments, firstScore } = weighed;
  const approach = await approachTo(loaded, settings, weighed);
  const { method, l2, curvature } = approach;
  const inherited = inheritance.legacy?.solver === method.name ? inheritance.legacy : undefined;
  const scaling = await coordinatesFor(loaded, settings, weighed, approach, inherited?.scaling);
  const { coordinates } = scaling;
  if (!inheritance.weighed) {
    // A fold would only repeat what the last fit says.
    if (!inheritance.lane) await warnOfColumns(loaded, settings, moments, coordinates.factors);
    for (const vector of moments) job.unpersist(vector.toValue());
  }

  const objectives = new TrainingObjectives(loaded, weighed, approach, {
    ...scaling,
    inherited,
    lane: inheritance.lane ?? ONLY_LANE,
  });
  const isFragile = method.name === 'newton' && !goal.traits.isQuadratic && !inheritance.legacy;
  const judge = isFragile ? objectives.lossOn(fitted[0], 0) : undefined;
  const starts = await startsOf(loaded, settings, {
    coordinates,
    curvature,
    firstScore,
    evaluated: inherited?.point,
    judge,
  });
  const [batch] = batches;
  return {
    problem: {
      objectiveAt: (visit, stage) => objectives.objectiveAt(visit, stage),
      rotation: rotationOf(batches.length, settings),
      penalty: penaltyFor(datasets[0], coordinates, settings, l2, loaded.l1Factors),
      ...starts,
      validate: validation && ((x) => objectives.meanLossOn(validation.batch, x)),
    },
    method,
    terms: fitted.map((each) => [givenWeightOf(each) / totalWeight, objectives.objectiveOn(each, Infinity)]),
    header: { ...shape, settings: recordedSettings(loaded, settings, l2) },
    weightsOf: (z) => storedWeights(loaded, settings, coordinates, z),
    standardErrors: settings.standardErrors
      ? (x, weights) =>
          standardErrorsOf(loaded, settings, {
            batch,
            scores: objectives.scoresOn(batch, { x }),
            weights,
            l2,
          })
      : undefined,
    scoresOf: (at) => objectives.scoresOn(batch, at),
    ...{ grid, size, fingerprint, itemLists, passes, batches, coordinates },
  };
}
