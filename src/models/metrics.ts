/** How well a model's scores fit the labels. The work is done on the hosts. */
import type { Judge, JudgedTotals } from '../../actors/examples/judge.js';
import { JobError } from '../errors.js';
import type { ModelHeader } from '../formats/model-layout.js';
import { lossOf } from '../losses/index.js';
import { areaUnderCurve } from '../objectives/auc.js';
import { BatchLoss, lossSpec } from '../objectives/batch.js';
import type { Dataset } from '../data/dataset.js';
import type { DistVec } from '../vector/dist-vec.js';

/** Each is there where it applies. */
export interface RowMetrics {
  rows: number;
  /** A row with several labels is right if the predicted class is one of them. */
  accuracy?: number;
  auc?: number;
  logLoss?: number;
  rmse?: number;
  pinballLoss?: number;
  /** The mean, under the poisson, gamma and tweedie losses. */
  deviance?: number;
}

interface Measured {
  header: ModelHeader;
  data: Dataset;
  scores: DistVec;
  counted: DistVec;
}

/** Over the rows where `counted` is 1, not 0. The scores should be persisted. */
export function measure(
  header: ModelHeader,
  data: Dataset,
  scores: DistVec,
  counted = data.labels.filledWith(1),
): Promise<RowMetrics> {
  const measured = { header, data, scores, counted };
  return header.classes ? classMetrics(measured, header.classes) : regressionMetrics(measured);
}

function checkFinite(figure: number): void {
  if (!Number.isFinite(figure))
    throw new JobError('numerical error: a score is too large for a 64-bit float');
}

/** What a regression predicts for these scores, less the labels. */
export const errorsOf = (header: ModelHeader, { labels }: Dataset, scores: DistVec) =>
  (lossOf(header).variancePower ? scores.exp() : scores).minus(labels);

/** A row of weight 0 does not count, even if its value is not finite. */
export const rootMeanSquare = (values: DistVec, weights: DistVec, totalWeight: number) =>
  weights.select(values.times(weights.dividedBy(totalWeight).sqrt()), 0).norm();

/** The figure that a regression's own loss gives, over rows with these weights and that total. */
export async function lossMetric(
  header: ModelHeader,
  data: Dataset,
  scores: DistVec,
  rowWeights: DistVec,
  totalWeight: number,
) {
  const { metric, variancePower } = lossOf(header);
  if (!metric && !variancePower) return {};
  const batch = { data, targets: data.labels, rowWeights, totalWeight };
  const [mean] = await new BatchLoss(batch, lossSpec(header.loss, header.settings)).mean(scores);
  return metric ? { [metric]: mean } : { deviance: 2 * mean };
}

async function regressionMetrics({ header, data, scores, counted }: Measured): Promise<RowMetrics> {
  const rows = await counted.aggregate('sum');
  const rmse = await rootMeanSquare(errorsOf(header, data, scores), counted, rows);
  checkFinite(rmse);
  return { rows, rmse, ...(await lossMetric(header, data, scores, counted, rows)) };
}

async function classMetrics(
  { header, data, scores, counted }: Measured,
  classes: number[],
): Promise<RowMetrics> {
  const { job, examples } = data;
  const { link } = lossOf(header);
  const isPair = scores.stride === 1;
  const judged = job.persist(
    job.define<Judge>(examples, {
      type: 'judge',
      counted: counted.toValue(),
      targets: data.classTargets(classes).toValue(),
      scores: scores.toValue(),
      isPair,
      logits: link && !isPair ? link.logits(scores).toValue() : null,
      ties: header.ties ?? classes.map((_, place) => place),
    }),
  );
  const [[rows, hits, known, nothing, loss], auc] = await Promise.all([
    job.fold<JudgedTotals>(examples, { type: 'judged-totals', judged }),
    isPair ? areaUnderCurve(data, judged) : undefined,
  ]);
  job.unpersist(judged);
  checkFinite(nothing);
  return {
    rows,
    accuracy: hits / rows,
    ...(auc !== undefined && { auc }),
    ...(link && { logLoss: loss / known }),
  };
}
