/** What a model makes of rows that it was not fitted to, and how several folds' figures add up. */
import { InputError } from '../../errors.js';
import { sum } from '../../kernels/arrays.js';
import { measure, type RowMetrics } from '../../models/metrics.js';
import { BatchLoss } from '../../objectives/batch.js';
import type { DistVec } from '../../vector/dist-vec.js';
import { asStored } from '../training/stored-model.js';
import type { Supervised } from '../training/supervised.js';
import type { Fold } from './split.js';

/** The metrics count each row once, as `evaluate` does. */
export interface FoldMetrics extends RowMetrics {
  /** The mean of the loss that is trained on, without the penalty. */
  loss: number;
  /** The total of the rows' weights in that mean, which are the objective's: the rows' own times their classes'. */
  weight: number;
}

const FIGURES = ['loss', 'accuracy', 'auc', 'logLoss', 'rmse', 'pinballLoss', 'deviance'] as const;
export type Figure = (typeof FIGURES)[number];

/** Over all the rows that were held out. The AUC is the mean of the folds that have one. */
export interface HeldOut extends FoldMetrics {
  /** With folds: of each figure, from its spread among them. */
  standardErrors?: Partial<Record<Figure, number>>;
  folds?: FoldMetrics[];
}

export async function measureFold(
  { training, held, heldWeights }: Fold,
  { header, batches: [batch], scoresOf }: Supervised,
  at: { x: DistVec; cache?: unknown },
): Promise<FoldMetrics> {
  const scores = scoresOf(at).persist();
  const rowWeights = batch.classWeights ? heldWeights.times(batch.classWeights) : heldWeights;
  const { data, targets, exposure } = batch;
  const exposed = exposure ? rowWeights.times(exposure.factors) : rowWeights;
  const loss = new BatchLoss({ data, targets, rowWeights: exposed, totalWeight: 1 }, training.goal.spec);
  const [weight, [total], { rows, ...metrics }] = await Promise.all([
    rowWeights.aggregate('sum'),
    loss.mean(scores),
    measure(header, data, data.withOffsets(asStored(scores, training)).persist(), held),
  ]);
  return { rows, weight, loss: weight > 0 ? total / weight : 0, ...metrics };
}

/** The weighted mean of a figure over the folds that have it, and its standard error if there are several. */
function estimate(all: FoldMetrics[], figure: Figure): { mean?: number; error?: number } {
  const weightOf = (fold: FoldMetrics) => (figure === 'loss' ? fold.weight : fold.rows);
  const folds = all.filter((fold) => fold[figure] !== undefined && weightOf(fold) > 0);
  if (folds.length < 2) return { mean: folds.at(0)?.[figure] };
  const valueOf = (fold: FoldMetrics) => Number(fold[figure]) ** (figure === 'rmse' ? 2 : 1);
  const meanOf = (term: (fold: FoldMetrics) => number) =>
    sum(folds.map((fold) => weightOf(fold) * term(fold))) / sum(folds.map(weightOf));
  const mean = meanOf(valueOf);
  const error = Math.sqrt(meanOf((fold) => (valueOf(fold) - mean) ** 2) / (folds.length - 1));
  if (figure !== 'rmse') return { mean, error };
  return { mean: Math.sqrt(mean), error: error && error / (2 * Math.sqrt(mean)) };
}

export function pool(folds: FoldMetrics[]): HeldOut {
  const [rows, weight] = [sum(folds.map((fold) => fold.rows)), sum(folds.map((fold) => fold.weight))];
  if (weight === 0) throw new InputError('the class weights leave no weight on any row that is held out');
  if (folds.length === 1) return folds[0];
  const pooled: HeldOut = { rows, weight, loss: 0 };
  const standardErrors: HeldOut['standardErrors'] = {};
  for (const figure of FIGURES) {
    const { mean, error } = estimate(folds, figure);
    if (mean !== undefined) pooled[figure] = mean;
    if (error !== undefined) standardErrors[figure] = error;
  }
  return { ...pooled, standardErrors, folds };
}
