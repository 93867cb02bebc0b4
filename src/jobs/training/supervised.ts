import { sum } from '../../kernels/arrays.js';
import { BatchLoss, type Batch } from '../../objectives/batch.js';
import { factorNoise, factorObjective, factorScores } from '../../objectives/factorization.js';
import { LinearObjective } from '../../objectives/linear.js';
import { weightedSum, type Objective } from '../../objectives/objective.js';
import { chooseCoordinates, coordinatesOf, weightsOf, type Coordinates } from '../../objectives/scaling.js';
import type { DistVec } from '../../vector/dist-vec.js';
import { VectorSpace } from '../../vector/space.js';
import { placesIn, rowDots } from '../../vector/stacks.js';
import { labelScale, weighBatches } from './batches.js';
import type { Formulation } from './formulation.js';
import type { Loaded } from './loading.js';
import { l2For, ontoBounds, penaltyFor, withinBounds } from './penalty.js';
import type { TrainSettings } from './settings.js';

/** A kink is first rounded over this share of the labels' scale, and over a tenth as much at each later stage. */
const FIRST_SMOOTHING = 0.5;
/** The size, at the start, of each of a row's factor sums. */
const FACTOR_NOISE = 0.3;

/** What each of the two scores of a softmax over two classes counts for in the one that is stored. */
const signsOf = (pair: DistVec) => placesIn(pair).select(1, -1);

/** Weights or scores in the shape that the model has them. Only a softmax over two classes has another. */
export const asStored = (vector: DistVec, { goal }: Loaded) =>
  goal.outputs === 2 ? rowDots(vector, signsOf(vector)) : vector;

export interface Supervised extends Formulation {
  batches: Batch[];
  coordinates: Coordinates;
  /** Of all the rows of the first batch. */
  scoresOf(x: DistVec): DistVec;
}

/** Sets up the objective of a linear model or a factorization machine. */
export async function formulate(loaded: Loaded, settings: TrainSettings): Promise<Supervised> {
  const { intercept = true, standardize = false, lower = -Infinity, upper = Infinity } = settings;
  const { job, shards, goal, datasets, shape, validation, grid, size, fingerprint, passes } = loaded;
  const { loss, spec, traits, classes, outputs } = goal;
  const { factors, precision } = shape;
  const stride = outputs + factors;
  const [data] = datasets;
  const batches = await weighBatches(datasets, goal, {
    classWeights: settings.classWeights,
    rowWeights: loaded.rowWeights,
    hasLists: shards.severalLabelsAt !== undefined,
  });
  const totalWeight = sum(batches.map((batch) => batch.totalWeight));
  const labels = classes ? { mean: 0, spread: 1 } : await labelScale(batches);
  const l2 = l2For(settings, totalWeight);
  const curvature = traits.curvature / (traits.isKinked ? labels.spread : 1);
  const rules = {
    curvature,
    l2,
    intercept,
    centre: intercept && factors === 0,
    standardize,
    keepIdle: lower > 0 || upper < 0,
  };
  const coordinates = await chooseCoordinates(batches, rules);

  const lossOn = (batch: Batch, stage: number) =>
    new BatchLoss(batch, {
      ...spec,
      smoothing: traits.isKinked ? (FIRST_SMOOTHING * labels.spread) / 10 ** stage : 0,
    });
  const objectiveOn = (batch: Batch, stage: number): Objective =>
    factors > 0
      ? factorObjective(lossOn(batch, stage), coordinates, l2)
      : new LinearObjective(lossOn(batch, stage), coordinates, l2);
  const stages: Objective[][] = [];

  const { l1 = 0, customLoss } = settings;
  const isPair = outputs === 2;
  const record = {
    l1,
    l2,
    intercept,
    standardize,
    ...(customLoss && { customLoss }),
    ...(loss === 'quantile' && { quantile: spec.quantile }),
  };

  // Regression starts at the mean label, or a large mean would make every later gradient look small.
  const zeros = new VectorSpace(job, { ...data.featureLayout, stride, precision }).zeros();
  const centred = zeros.indices().select(0, intercept ? labels.mean * Math.sqrt(curvature) : 0);
  const noiseSize = FACTOR_NOISE / Math.sqrt(Math.max(1, shards.nonzeros / shards.rows));
  const cold =
    factors > 0
      ? centred.plus(factorNoise(data, coordinates, zeros, settings.seed ?? 0, noiseSize))
      : centred;
  const given = loaded.init && ontoBounds(loaded.init, settings);
  const init =
    given &&
    (await coordinatesOf(data, coordinates, isPair ? given.times(signsOf(zeros)).times(0.5) : given));

  const scoresOn = (batch: Batch, x: DistVec) =>
    factors > 0 ? factorScores(batch.data, coordinates, x).scores : batch.data.scores(x, coordinates);
  const validate = async (held: Batch, x: DistVec) =>
    (await lossOn(held, Infinity).mean(scoresOn(held, x)))[0];
  const rotation = {
    batches: batches.length,
    averaged: settings.averageBatches ?? 1,
    searchOnNext: settings.searchBatch === 'next',
  };
  return {
    problem: {
      objectiveAt(visit, stage) {
        if (batches.length > 1) job.prefetch(datasets[(visit + 1) % batches.length].grid.matrix);
        return (stages[stage] ??= batches.map((batch) => objectiveOn(batch, stage)))[visit % batches.length];
      },
      rotation: batches.length > 1 ? rotation : undefined,
      penalty: penaltyFor(data, coordinates, settings, l2, loaded.l1Factors),
      start: init ? zeros.plus(init) : cold,
      origin: init ? cold : undefined,
      validate: validation ? (x) => validate(validation.batch, x) : undefined,
    },
    offers: {
      hessian: traits.hasCurvature && factors === 0,
      kinks: traits.isKinked,
      samples: true,
      partitions: grid[1] === 1 && factors === 0,
    },
    usualTolerance: factors > 0 ? 1e-4 : traits.isKinked ? 1e-5 : 0,
    whole: weightedSum(
      batches.map((batch) => [batch.totalWeight / totalWeight, objectiveOn(batch, Infinity)]),
    ),
    header: { ...shape, settings: record },
    grid,
    size,
    fingerprint,
    async weightsOf(z) {
      const weights = withinBounds(data, await weightsOf(data, coordinates, z), settings);
      if (!isPair) return weights;
      return new VectorSpace(job, { ...data.featureLayout, precision })
        .zeros()
        .plus(asStored(weights, loaded));
    },
    passes,
    batches,
    coordinates,
    scoresOf: (x) => scoresOn(batches[0], x),
  };
}
