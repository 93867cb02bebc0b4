/** The figures that `evaluate` adds to those which every fold of a cross-validation has. */
import type { TallyClasses, WeightedArea } from '../../actors/examples/tally.js';
import type { Dataset } from '../data/dataset.js';
import type { ModelHeader } from '../formats/model-layout.js';
import { sum } from '../kernels/arrays.js';
import { lossOf } from '../losses/index.js';
import { BatchLoss, lossSpec } from '../objectives/batch.js';
import { groupName } from '../runtime/group.js';
import type { DistVec } from '../vector/dist-vec.js';
import { rowDots } from '../vector/stacks.js';
import { errorsOf, lossMetric, rootMeanSquare, type RowMetrics } from './metrics.js';
import { classNames, type Label } from './names.js';

/** With more classes there is no confusion matrix. */
const MOST_CONFUSED = 200;

/** Each is there where it applies. */
export interface Figures extends Omit<RowMetrics, 'rows'> {
  /** The share of the labels' variance that the model explains. Labels that are all the same have none. */
  r2?: number;
  /** The mean absolute error. */
  mae?: number;
  /** Of the larger of two classes, or else the mean over the classes that occur or are predicted. */
  precision?: number;
  recall?: number;
  f1?: number;
  /** `counts[i][j]` is of the rows of class i that were taken for class j. */
  confusion?: { classes: Label[]; counts: number[][] };
}

export interface Weighing {
  header: ModelHeader;
  data: Dataset;
  /** Persisted. */
  scores: DistVec;
  weights: DistVec;
  totalWeight: number;
}

async function ofRegression({ header, data, scores, weights, totalWeight }: Weighing): Promise<Figures> {
  const [{ labels }, shares] = [data, weights.dividedBy(totalWeight)];
  const errors = errorsOf(header, data, scores);
  const [mean, mae, rmse, highest, lowest] = await Promise.all([
    labels.dot(shares),
    errors.abs().dot(shares),
    rootMeanSquare(errors, weights, totalWeight),
    weights.select(labels, -Infinity).aggregate('max'),
    weights.select(labels, Infinity).aggregate('min'),
  ]);
  const spread = await rootMeanSquare(labels.minus(mean), weights, totalWeight);
  return { rmse, mae, ...(highest > lowest && { r2: 1 - (rmse / spread) ** 2 }) };
}

async function ofClasses(
  { header, data, scores, weights, totalWeight }: Weighing,
  classes: number[],
): Promise<Figures> {
  const { length } = classes;
  const totals = await data.job.fold<TallyClasses>(data.examples, {
    type: 'tally-classes',
    ...{
      targets: data.classTargets(classes).toValue(),
      scores: scores.toValue(),
      weights: weights.toValue(),
    },
    ties: header.ties ?? [...classes.keys()],
    withMatrix: length <= MOST_CONFUSED,
  });
  const [own, taken, hits, ...counts] = Array.from({ length: totals.length / length }, (_, k) => [
    ...totals.subarray(k * length, (k + 1) * length),
  ]);
  const counted = length === 2 ? [1] : [...classes.keys()].filter((k) => own[k] + taken[k] > 0);
  const meanOver = (whole: (k: number) => number) =>
    sum(counted.map((k) => hits[k] && hits[k] / whole(k))) / counted.length;
  return {
    accuracy: sum(hits) / totalWeight,
    precision: meanOver((k) => taken[k]),
    recall: meanOver((k) => own[k]),
    f1: meanOver((k) => (own[k] + taken[k]) / 2),
    ...(counts.length > 0 && { confusion: { classes: [...(classNames(header) ?? classes)], counts } }),
  };
}

export const figuresOf = (weighing: Weighing) =>
  weighing.header.classes ? ofClasses(weighing, weighing.header.classes) : ofRegression(weighing);

/** A table's row has one label, or none that the model knows. */
async function ofScores({ header, data, scores, weights }: Weighing, classes: number[]): Promise<Figures> {
  const [{ link }, targets, isPair] = [lossOf(header), data.classTargets(classes), scores.stride === 1];
  const rowWeights = rowDots(targets, null).times(weights).persist();
  const batch = { data, rowWeights, totalWeight: await rowWeights.aggregate('sum') };
  const loss = isPair
    ? new BatchLoss({ ...batch, targets: rowDots(targets, null, 1).select(1, -1) }, lossSpec('logistic'))
    : new BatchLoss({ ...batch, targets }, lossSpec('softmax'));
  const message = {
    type: 'weighted-area',
    ...{ targets: targets.toValue(), scores: scores.toValue(), weights: weights.toValue() },
    partitions: scores.layout.blocks,
  } as const;
  const auc = isPair
    ? await data.job.ask<WeightedArea, number | null>(groupName('examples', 'area', 1), 0, message)
    : null;
  const logLoss = link && (await loss.mean(isPair ? scores : link.logits(scores)))[0];
  return { ...(auc !== null && { auc }), ...(Number.isFinite(logLoss) && { logLoss }) };
}

/** Every figure, with each row counted by its weight. */
export async function weightedFigures(weighing: Weighing): Promise<Figures> {
  const { header, data, scores, weights, totalWeight } = weighing;
  return {
    ...(await figuresOf(weighing)),
    ...(await (header.classes
      ? ofScores(weighing, header.classes)
      : lossMetric(header, data, scores, weights, totalWeight))),
  };
}
