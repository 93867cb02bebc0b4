import { solverTraitsOf } from '../../minimizer/solvers/index.js';
import { BatchLoss, givenWeightOf, type Batch } from '../../objectives/batch.js';
import { factorObjective, factorScores } from '../../objectives/factorization.js';
import { LinearObjective } from '../../objectives/linear.js';
import { LinearModel } from '../../objectives/linear-model.js';
import { scoresAt, type Curvature } from '../../objectives/newton/model.js';
import type { SolverObjective } from '../../objectives/objective.js';
import type { Point } from '../../objectives/point.js';
import { chooseCoordinates, weightsOf, type Coordinates } from '../../objectives/scaling.js';
import { ONLY_LANE, type Lane } from '../../objectives/solutions.js';
import type { DistVec } from '../../vector/dist-vec.js';
import { VectorSpace } from '../../vector/space.js';
import { rowDots } from '../../vector/stacks.js';
import { approachFor } from './approach.js';
import type { Formulation } from './formulation.js';
import type { Loaded } from './loading.js';
import { warnOfFarColumns } from './origins.js';
import { dateMask, l2InUnits, penaltyFor, standardizedIn, withinBounds } from './penalty.js';
import type { TrainSettings } from './settings.js';
import { standardErrorsOf } from './standard-errors.js';
import { signsOf, startsOf } from './start.js';
import { weigh, type Weighed } from './weighing.js';

/** A kink is first rounded over this share of the labels' scale, and over a tenth as much at each later stage. */
const FIRST_SMOOTHING = 0.5;

/** Weights or scores in the shape that the model has them. Only a softmax over two classes has another. */
export const asStored = (vector: DistVec, { goal }: Loaded) =>
  goal.outputs === 2 ? rowDots(vector, signsOf(vector)) : vector;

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

function recordOf(loaded: Loaded, settings: TrainSettings, l2: number) {
  const { l1 = 0, intercept = true, standardize = false, customLoss } = settings;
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

/** The penalty and the solver of a fit to these rows. */
export async function approachTo(loaded: Loaded, settings: TrainSettings, weighed: Weighed) {
  const { totalWeight, labels, moments } = weighed;
  const { traits, spec, outputs } = loaded.goal;
  const shape = new BatchLoss(weighed.batches[0], spec).loss;
  const l2 = l2InUnits(loaded, settings, totalWeight, labels.spread, traits.unit?.(labels, shape));
  const curvature = traits.curvature({ ...labels, classes: outputs }, shape);
  const standardized = standardizedIn(loaded, settings);
  const inOwnUnits = standardized === 'dates' ? dateMask(loaded) : Number(standardized === 'all');
  const approach = await approachFor(loaded, settings, { l2, curvature, moments, standardized: inOwnUnits });
  return { ...approach, l2, curvature, standardized, inOwnUnits };
}

/** Sets up the objective of a linear model or a factorization machine. */
export async function formulate(
  loaded: Loaded,
  settings: TrainSettings,
  inheritance: Inheritance = {},
): Promise<Supervised> {
  const { intercept = true, lower = -Infinity, upper = Infinity } = settings;
  const { job, goal, datasets, shape, validation, origins, grid, size, fingerprint, passes } = loaded;
  const { spec, traits, outputs } = goal;
  const { factors, precision } = shape;
  const [data] = datasets;
  const weighed = inheritance.weighed ?? (await weigh(loaded, settings));
  const { batches, fitted, totalWeight, labels, labelOrigin, moments } = weighed;
  const { method, costs, firstBuild, l2, curvature, standardized, inOwnUnits } = await approachTo(
    loaded,
    settings,
    weighed,
  );
  if (factors > 0 && !inheritance.weighed) await warnOfFarColumns(loaded, moments);
  const legacy = inheritance.legacy?.solver === method.name ? inheritance.legacy : undefined;
  const usesNewton = method.name === 'newton';
  const habits = solverTraitsOf(method.name);
  // One huge cell would drag its column's mean away from every other row.
  const isCentred =
    intercept && factors === 0 && !(habits.needsNoCentring && settings.tolerance === undefined);
  const scaling =
    legacy?.scaling ??
    (await chooseCoordinates(batches, moments, {
      curvature,
      l2,
      intercept,
      centre: isCentred,
      standardized: inOwnUnits,
      keepIdle: lower > 0 || upper < 0,
      wantsStiff: !habits.isLocal,
    }));
  if (!inheritance.weighed) for (const vector of moments) job.unpersist(vector.toValue());
  const coordinates = { ...scaling, origins, labelOrigin };

  const isRounded = traits.isKinked && !habits.takesKinks;
  const lossOn = (batch: Batch, stage: number) =>
    new BatchLoss(batch, {
      ...spec,
      smoothing: isRounded ? (FIRST_SMOOTHING * labels.spread) / 10 ** stage : 0,
    });
  const scoreSize = labels.spread + Math.abs(labels.centre - labelOrigin);
  const terms = {
    coordinates,
    l2,
    intercept,
    isCentred,
    isStandardized: standardized !== 'none',
    curvature,
    scoreSize,
    spread: labels.spread,
    costs,
    usesNewton,
    lane: inheritance.lane ?? ONLY_LANE,
  };
  const objectiveOn = (batch: Batch, stage: number): SolverObjective => {
    const model = new LinearModel({ ...terms, loss: lossOn(batch, stage) });
    if (factors > 0) return factorObjective(model);
    return new LinearObjective(model, { firstBuild, inherited: legacy ?? undefined });
  };
  const stages: SolverObjective[][] = [];

  const inUnits = (scores: DistVec) => (labelOrigin ? scores.plus(labelOrigin) : scores);
  const scoresOn = (batch: Batch, x: DistVec) =>
    inUnits(
      factors > 0 ? factorScores(batch.data, coordinates, x).scores : batch.data.scores(x, coordinates),
    );
  const validate = async (held: Batch, x: DistVec) =>
    (await lossOn(held, Infinity).mean(scoresOn(held, x)))[0];
  const isFragile = usesNewton && !traits.isQuadratic && !inheritance.legacy;
  const starts = await startsOf(loaded, settings, {
    coordinates,
    curvature,
    firstScore: weighed.firstScore,
    evaluated: legacy?.point,
    judge: isFragile ? lossOn(fitted[0], 0) : undefined,
  });
  const rotation = {
    batches: batches.length,
    averaged: settings.averageBatches ?? 1,
    searchOnNext: settings.searchBatch === 'next',
  };
  return {
    problem: {
      objectiveAt(visit, stage) {
        if (batches.length > 1) job.prefetch(datasets[(visit + 1) % batches.length].grid.matrix);
        return (stages[stage] ??= fitted.map((batch) => objectiveOn(batch, stage)))[visit % batches.length];
      },
      rotation: batches.length > 1 ? rotation : undefined,
      penalty: penaltyFor(data, coordinates, settings, l2, loaded.l1Factors),
      ...starts,
      validate: validation ? (x) => validate(validation.batch, x) : undefined,
    },
    method,
    terms: fitted.map((batch) => [givenWeightOf(batch) / totalWeight, objectiveOn(batch, Infinity)]),
    header: { ...shape, settings: recordOf(loaded, settings, l2) },
    grid,
    size,
    fingerprint,
    itemLists: loaded.itemLists,
    async weightsOf(z) {
      const weights = withinBounds(data, await weightsOf(data, coordinates, z), settings);
      if (outputs !== 2) return weights;
      return new VectorSpace(job, { ...data.featureLayout, precision })
        .zeros()
        .plus(asStored(weights, loaded));
    },
    standardErrors: settings.standardErrors
      ? (x, weights) =>
          standardErrorsOf(loaded, settings, {
            batch: batches[0],
            scores: scoresOn(batches[0], x),
            weights,
            l2,
          })
      : undefined,
    passes,
    batches,
    coordinates,
    scoresOf: ({ x, cache }) => (cache ? inUnits(scoresAt({ cache })) : scoresOn(batches[0], x)),
  };
}
