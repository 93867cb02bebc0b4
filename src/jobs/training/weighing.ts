/** What a fit needs to know of its rows, whatever its penalty. A path works it out once for each fold. */
import { InputError } from '../../errors.js';
import { sum } from '../../kernels/arrays.js';
import type { LabelSummary } from '../../losses/loss.js';
import { BatchLoss, givenWeightOf, type Batch } from '../../objectives/batch.js';
import { momentsOf } from '../../objectives/scaling.js';
import type { DistVec } from '../../vector/dist-vec.js';
import { weighBatches } from './batches.js';
import { meanSummary, medianSummary } from './label-summary.js';
import type { Loaded } from './loading.js';
import { standardizedIn } from './penalty.js';
import { TRAIN_SETTINGS, type TrainSettings } from './settings.js';

/** Labels that lie this many spreads from 0 are measured from their centre, or scores would lose their digits. */
const FAR = 1e3;

export interface Weighed {
  batches: Batch[];
  totalWeight: number;
  labels: LabelSummary;
  /** What the objective measures labels from, and the batches with their targets so measured. */
  labelOrigin: number;
  fitted: Batch[];
  /** The score that every row starts at, from that origin. */
  firstScore: number;
  /** Each feature's mean and variance. */
  moments: DistVec[];
}

export const vectorsOf = ({ batches, fitted, moments }: Weighed): DistVec[] => [
  ...[...batches, ...fitted].flatMap(({ targets, rowWeights }) => [targets, rowWeights]),
  ...moments,
];

async function bestOf(starts: number[], batches: Batch[], { goal }: Loaded): Promise<number> {
  if (starts.length === 1) return starts[0];
  const lossAt = async (score: number) => {
    const means = batches.map((batch) =>
      new BatchLoss(batch, goal.spec).mean(batch.targets.filledWith(score)),
    );
    const total = sum((await Promise.all(means)).map(([mean], b) => mean * batches[b].totalWeight));
    return Number.isNaN(total) ? Infinity : total;
  };
  const losses = await Promise.all(starts.map(lossAt));
  return starts[losses.indexOf(Math.min(...losses))];
}

/** A path begins where the penalty rules every weight, so its first fit starts with the intercept that goes with that. */
export async function weighForPath(loaded: Loaded, settings: TrainSettings): Promise<Weighed> {
  const weighed = await weigh(loaded, settings);
  const { traits, outputs } = loaded.goal;
  if (!traits.levelFor || outputs > 1 || settings.intercept === false) return weighed;
  const [{ targets, rowWeights, totalWeight }] = weighed.batches;
  const level = traits.levelFor((await targets.dot(rowWeights)) / totalWeight);
  return Number.isFinite(level) ? { ...weighed, firstScore: level } : weighed;
}

export async function weigh(loaded: Loaded, settings: TrainSettings): Promise<Weighed> {
  const { goal, datasets, shards, shape, isOfOldFormat } = loaded;
  const { intercept = TRAIN_SETTINGS.intercept.default, classWeights } = settings;
  const { traits } = goal;
  const batches = await weighBatches(datasets, goal, {
    classWeights,
    rowWeights: loaded.rowWeights,
    hasLists: shards.severalLabelsAt !== undefined,
  });
  const summary = traits.resistsOutliers && !isOfOldFormat ? medianSummary : meanSummary;
  const labels = goal.classes ? { centre: 0, spread: 1 } : await summary(batches);
  if (traits.domain && !(labels.centre > 0))
    throw new InputError(
      `every label of ${shards.name} that has any weight is 0, so there is no mean to fit`,
    );
  const isFar = intercept && traits.isOfResidual && Math.abs(labels.centre) > FAR * labels.spread;
  const labelOrigin = isFar && !isOfOldFormat ? labels.centre : 0;
  const fitted = labelOrigin
    ? batches.map((batch) => ({ ...batch, targets: batch.targets.minus(labelOrigin).persist() }))
    : batches;
  const starts = traits.starts({ ...labels, centre: labels.centre - labelOrigin });
  const needsMeans =
    (intercept && shape.factors === 0) || standardizedIn(loaded, settings) !== 'none' || batches.length === 1;
  return {
    batches,
    totalWeight: sum(batches.map(givenWeightOf)),
    labels,
    labelOrigin,
    fitted,
    firstScore: intercept ? await bestOf(starts, fitted, loaded) : 0,
    moments: await momentsOf(batches, needsMeans),
  };
}
