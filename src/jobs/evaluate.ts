import type { CountHits } from '../../actors/examples/classes.js';
import type { Cluster } from '../cluster/cluster.js';
import { InputError, JobError } from '../errors.js';
import type { Model } from '../models/model.js';
import { givesProbabilities } from '../models/prediction.js';
import { areaUnderCurve } from '../objectives/auc.js';
import { BatchLoss, lossSpec } from '../objectives/batch.js';
import { requireLabelledRows, requireOneLabelARow, type DataSource } from '../objectives/data/shards.js';
import type { LossName } from '../objectives/losses.js';
import type { DistVec } from '../vector/dist-vec.js';
import { placesIn, rowDots } from '../vector/stacks.js';
import { rankingMetrics } from './ranking/precision.js';
import { offerModel, score, startScoring, type Scored, type ScoringOptions } from './scoring.js';

/** Each is there where it applies. */
export interface Metrics {
  rows: number;
  /** A row with several labels is right if the predicted class is one of them. */
  accuracy?: number;
  auc?: number;
  logLoss?: number;
  rmse?: number;
  pinballLoss?: number;
  /** Of a ranking model, over the `users` that are in both its training data and this data. */
  precisionAt10?: number;
  users?: number;
}

/** Measures a model on labelled data. The work is done on the hosts. */
export async function evaluate(
  cluster: Cluster,
  model: Model | string,
  data: DataSource | DataSource[],
  options: ScoringOptions = {},
): Promise<Metrics> {
  const job = startScoring(cluster, options);
  try {
    const offered = await offerModel(job, model);
    const { catalogue } = offered.index.header;
    if (catalogue)
      return await rankingMetrics({ job, ...offered, catalogue, grid: options.grid }, [data].flat());
    const scored = await score(job, offered, data, options);
    const { header, shards, scores } = scored;
    requireLabelledRows(shards);
    if (!Number.isFinite(await scores.norm(Infinity)))
      throw new JobError('numerical error: a score is too large for a 64-bit float');
    return {
      rows: shards.rows,
      ...(await (header.classes ? classMetrics(scored, header.classes) : regressionMetrics(scored))),
    };
  } finally {
    await job.close(true);
  }
}

async function meanLoss(
  { data }: Scored,
  name: LossName,
  scores: DistVec,
  targets: DistVec,
  rows: number,
  quantile?: number,
) {
  const batch = { data, targets, rowWeights: data.labels.filledWith(1), totalWeight: rows };
  return (await new BatchLoss(batch, lossSpec(name, quantile)).mean(scores))[0];
}

async function regressionMetrics(scored: Scored) {
  const { header, shards, scores, data } = scored;
  requireOneLabelARow(shards);
  const rmse = (await scores.minus(data.labels).norm(2)) / Math.sqrt(shards.rows);
  if (header.loss !== 'quantile') return { rmse };
  return {
    rmse,
    pinballLoss: await meanLoss(
      scored,
      'quantile',
      scores,
      data.labels,
      shards.rows,
      Number(header.settings.quantile),
    ),
  };
}

async function classMetrics(scored: Scored, classes: number[]) {
  const { header, shards, data, scores: given } = scored;
  const { job } = data;
  const targets = data.classTargets(classes).persist();
  // With two classes, the smaller one's score is 0.
  const isPair = given.stride === 1;
  const scores = isPair ? placesIn(targets).times(given).persist() : given;
  const hitting = {
    type: 'count-hits',
    scores: scores.toValue(),
    targets: targets.toValue(),
    stride: classes.length,
  } as const;
  const [known, [hits]] = await Promise.all([
    rowDots(targets, null).sign().aggregate('sum'),
    job.fold<CountHits>(data.examples, hitting),
  ]);
  const strange = `labels that are not the model's classes${isPair ? `, ${classes.join(' and ')}` : ''}`;
  if (known === 0) throw new InputError(`${shards.name} has only ${strange}`);
  if (known < shards.rows) {
    job.emit({
      event: 'notice',
      message: `${shards.rows - known} rows of ${shards.name} have ${strange}; they count as wrong`,
    });
  }
  const signs = () =>
    rowDots(targets, null, 1)
      .sign()
      .minus(rowDots(targets, null, 0, 1).sign());
  const auc = isPair ? await areaUnderCurve(data, given, signs()) : undefined;
  const logSigmoid = (s: DistVec) => s.atMost(0).minus(s.abs().times(-1).exp().plus(1).log());
  const logits = isPair || header.loss === 'softmax' ? scores : logSigmoid(scores);
  return {
    accuracy: hits / shards.rows,
    ...(auc !== undefined && { auc }),
    ...(givesProbabilities(header) && { logLoss: await meanLoss(scored, 'softmax', logits, targets, known) }),
  };
}
