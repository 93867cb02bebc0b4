import type { Cluster } from '../cluster/cluster.js';
import { InputError } from '../errors.js';
import { measure, type RowMetrics } from '../models/metrics.js';
import type { Model } from '../models/model.js';
import { classNames } from '../models/names.js';
import {
  requireLabelledRows,
  requireOneLabelARow,
  type DataSource,
  type RowSource,
} from '../objectives/data/shards.js';
import { rowDots } from '../vector/stacks.js';
import { rankingMetrics } from './ranking/precision.js';
import {
  offerModel,
  pairsIn,
  readFor,
  score,
  startScoring,
  type Scored,
  type ScoringOptions,
} from './scoring.js';

/** Each is there where it applies. */
export interface Metrics extends RowMetrics {
  /** Of a ranking model, over the `users` that are in both its training data and this data. */
  precisionAt10?: number;
  users?: number;
}

/** Measures a model on labelled data. The work is done on the hosts. */
export async function evaluate(
  cluster: Cluster,
  model: Model | string,
  data: RowSource | DataSource[],
  options: ScoringOptions = {},
): Promise<Metrics> {
  const job = startScoring(cluster, options);
  try {
    const offered = await offerModel(job, model);
    const { catalogue } = offered.index.header;
    if (catalogue)
      return await rankingMetrics({ job, ...offered, catalogue, grid: options.grid }, pairsIn(data), options);
    const scored = score(job, offered, await readFor(job, offered.index.header, data, options), options);
    const { header, shards, scores } = scored;
    requireLabelledRows(shards);
    if (header.classes) await checkLabels(scored, header.classes);
    else requireOneLabelARow(shards);
    return await measure(header, scored.data, scores);
  } finally {
    await job.close(true);
  }
}

/** Notes the rows that have none of the model's classes, and refuses data that has no others. */
async function checkLabels({ header, shards, data, scores }: Scored, classes: number[]): Promise<void> {
  const known = await rowDots(data.classTargets(classes).persist(), null).sign().aggregate('sum');
  const strange = `labels that are not the model's classes${scores.stride === 1 ? `, ${classNames(header)?.join(' and ')}` : ''}`;
  if (known === 0) throw new InputError(`${shards.name} has only ${strange}`);
  if (known < shards.rows) {
    data.job.emit({
      event: 'notice',
      message: `${shards.rows - known} rows of ${shards.name} have ${strange}; they count as wrong`,
    });
  }
}
