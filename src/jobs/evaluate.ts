import type { Trial } from '../../actors/examples/loss.js';
import type { Cluster } from '../cluster/cluster.js';
import { InputError, JobError } from '../errors.js';
import type { Model } from '../models/model.js';
import { givesProbabilities } from '../models/prediction.js';
import { areaUnderCurve } from '../objectives/auc.js';
import { requireLabelledRows, type DataSource } from '../objectives/data/shards.js';
import { score, startScoring, type Scored, type ScoringOptions } from './scoring.js';

/** Each is there where it applies. */
export interface Metrics {
  rows: number;
  accuracy?: number;
  auc?: number;
  logLoss?: number;
  rmse?: number;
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
    const scored = await score(job, model, data, options);
    const { header, shards, scores } = scored;
    requireLabelledRows(shards);
    if (!Number.isFinite(await scores.norm(Infinity)))
      throw new JobError('numerical error: a score is too large for a 64-bit float');
    const { rows } = shards;
    if (header.classes) return { rows, ...(await twoClassMetrics(scored, header.classes)) };
    return { rows, rmse: (await scores.minus(scored.data.labels).norm(2)) / Math.sqrt(rows) };
  } finally {
    await job.close(true);
  }
}

async function twoClassMetrics({ header, shards, data, scores }: Scored, [negative, positive]: number[]) {
  const { job, labels } = data;
  const targets = labels.equalTo(positive).minus(labels.equalTo(negative)).persist();
  const known = targets.abs();
  const terms = {
    loss: { name: 'logistic', isUsers: false },
    targets: targets.toValue(),
    weights: known.toValue(),
    scores: scores.toValue(),
  } as const;
  const [knownRows, right, [loss]] = await Promise.all([
    known.aggregate('sum'),
    scores.filledWith(0).lessThan(scores).select(1, -1).equalTo(targets).aggregate('sum'),
    job.fold<Trial>(data.examples, { type: 'trial', terms, direction: null, step: 0 }),
  ]);
  const strange = `labels that are not the model's classes, ${negative} and ${positive}`;
  if (knownRows === 0) throw new InputError(`${shards.name} has only ${strange}`);
  if (knownRows < shards.rows) {
    job.emit({
      event: 'notice',
      message: `${shards.rows - knownRows} rows of ${shards.name} have ${strange}; they count as wrong`,
    });
  }
  const auc = await areaUnderCurve(data, scores, targets);
  return {
    accuracy: right / shards.rows,
    ...(auc !== undefined && { auc }),
    ...(givesProbabilities(header) && { logLoss: loss / knownRows }),
  };
}
