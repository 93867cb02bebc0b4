/** How well a model's scores fit the labels. The work is done on the hosts. */
import type { CountHits } from '../../actors/examples/classes.js';
import { JobError } from '../errors.js';
import type { ModelHeader } from '../formats/model-file.js';
import { lossOf } from '../losses/index.js';
import { areaUnderCurve } from '../objectives/auc.js';
import { BatchLoss, lossSpec } from '../objectives/batch.js';
import type { Dataset } from '../objectives/data/dataset.js';
import type { DistVec } from '../vector/dist-vec.js';
import { placesIn, rowDots } from '../vector/stacks.js';

/** Each is there where it applies. */
export interface RowMetrics {
  rows: number;
  /** A row with several labels is right if the predicted class is one of them. */
  accuracy?: number;
  auc?: number;
  logLoss?: number;
  rmse?: number;
  pinballLoss?: number;
}

interface Measured {
  header: ModelHeader;
  data: Dataset;
  scores: DistVec;
  counted: DistVec;
  rows: number;
}

/** Over the rows where `counted` is 1, not 0. The scores should be persisted. */
export async function measure(
  header: ModelHeader,
  data: Dataset,
  scores: DistVec,
  counted = data.labels.filledWith(1),
): Promise<RowMetrics> {
  const [rows, largest] = await Promise.all([counted.aggregate('sum'), scores.norm(Infinity)]);
  if (!Number.isFinite(largest))
    throw new JobError('numerical error: a score is too large for a 64-bit float');
  const measured = { header, data, scores, counted, rows };
  return {
    rows,
    ...(await (header.classes ? classMetrics(measured, header.classes) : regressionMetrics(measured))),
  };
}

async function regressionMetrics({ header, data, scores, counted, rows }: Measured) {
  const rmse = (await counted.select(scores.minus(data.labels), 0).norm(2)) / Math.sqrt(rows);
  const { metric } = lossOf(header);
  if (!metric) return { rmse };
  const batch = { data, targets: data.labels, rowWeights: counted, totalWeight: rows };
  const spec = lossSpec(header.loss, Number(header.settings.quantile));
  return { rmse, [metric]: (await new BatchLoss(batch, spec).mean(scores))[0] };
}

async function classMetrics({ header, data, scores: given, counted, rows }: Measured, classes: number[]) {
  const targets = data.classTargets(classes).times(counted).persist();
  // With two classes, the smaller one's score is 0.
  const isPair = given.stride === 1;
  const scores = isPair ? placesIn(targets).times(given).persist() : given;
  const hitting = {
    type: 'count-hits',
    scores: scores.toValue(),
    targets: targets.toValue(),
    ties: header.ties ?? classes.map((_, place) => place),
  } as const;
  const [known, [hits]] = await Promise.all([
    rowDots(targets, null).sign().aggregate('sum'),
    data.job.fold<CountHits>(data.examples, hitting),
  ]);
  const signs = () =>
    rowDots(targets, null, 1)
      .sign()
      .minus(rowDots(targets, null, 0, 1).sign());
  const auc = isPair ? await areaUnderCurve(data, given, signs()) : undefined;
  const { link } = lossOf(header);
  const loss = new BatchLoss({ data, targets, rowWeights: counted, totalWeight: known }, lossSpec('softmax'));
  return {
    accuracy: hits / rows,
    ...(auc !== undefined && { auc }),
    ...(link && { logLoss: (await loss.mean(isPair ? scores : link.logits(scores)))[0] }),
  };
}
