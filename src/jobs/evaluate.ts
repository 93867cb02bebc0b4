import type { Cluster } from '../cluster/cluster.js';
import { readHeldOutPairs } from '../data/pairs.js';
import { InputError } from '../errors.js';
import { notice, warning } from '../events.js';
import { LABELS_OPTION } from '../formats/options.js';
import { lossOf } from '../losses/index.js';
import { figuresOf, weightedFigures, type Figures } from '../models/figures.js';
import { measure, type RowMetrics } from '../models/metrics.js';
import type { Model } from '../models/model.js';
import { classNames } from '../models/names.js';
import {
  requireDomain,
  requireFiles,
  requireLabelledRows,
  requireOneLabelARow,
  type DataSource,
  type RowSource,
} from '../data/shards.js';
import { check } from '../options/check.js';
import { type Declarations } from '../options/declaration.js';
import { parseNumber, unchecked, whole } from '../options/kinds.js';
import type { Job } from '../runtime/driver/job.js';
import { rowDots } from '../vector/stacks.js';
import { rankingMetrics, type AtLengths, type RankingMetrics } from './ranking/metrics.js';
import { rankerOf } from './ranking/queries.js';
import {
  offerModel,
  readFor,
  score,
  SCORING_OPTIONS,
  startScoring,
  type OfferedModel,
  type Scored,
  type ScoringOptions,
} from './scoring.js';

/** Each is there where it applies. */
export interface Metrics extends RowMetrics, Figures, Partial<RankingMetrics> {
  /** If the data has the column of weights that the model was trained with. The others count each row once. */
  weighted?: Figures;
}

export interface EvaluateOptions extends ScoringOptions {
  /** A file with a label for each row of a table that has none among its columns. */
  labels?: DataSource;
  /** For a ranking model: lengths of list to measure, besides 10. */
  top?: number | number[];
}

const listLength = whole(1);
const listLengths = {
  ...unchecked<number[]>(`${listLength.expected}, or several`),
  parse: (text: string) => text.split(',').map(parseNumber),
};

export const EVALUATE_OPTIONS = {
  top: {
    kind: listLengths,
    flag: '<k,...>',
    help: 'lengths of list to measure a ranking model at, besides 10',
  },
  labels: LABELS_OPTION,
  ...SCORING_OPTIONS,
} satisfies Declarations<EvaluateOptions>;

async function measureOn(
  job: Job,
  offered: OfferedModel,
  data: RowSource | DataSource[],
  options: EvaluateOptions,
): Promise<Metrics> {
  const { header } = offered.index;
  const [{ catalogue }, { labels, grid, top }] = [header, options];
  if (catalogue && labels) throw new InputError('a ranking model is measured on pairs, which have no labels');
  if (catalogue) {
    const files = requireFiles([data].flat(), 'a ranking model reads a table');
    const { rows, pairs } = await readHeldOutPairs(job, files, options, catalogue);
    const metrics = await rankingMetrics(rankerOf(job, offered, grid), pairs, [top ?? []].flat());
    if (metrics.precisionAt10 === 0)
      job.emit(
        notice('no list has any of these pairs; those that a model was trained on are never recommended'),
      );
    return { rows, ...metrics };
  }
  if (top !== undefined) throw new InputError('top is for a model of the als or the bpr loss');
  const scored = score(
    job,
    offered,
    await readFor(job, header, data, options, { labels, weights: 'if sound' }),
    options,
  );
  requireLabelledRows(scored.shards);
  if (header.classes) await checkLabels(scored, header.classes);
  else requireOneLabelARow(scored.shards);
  await requireDomain(scored.shards, header.loss, lossOf(header));
  const metrics = await measure(header, scored.data, scored.scores);
  const figures = await figuresOf({
    ...scored,
    weights: scored.data.labels.filledWith(1),
    totalWeight: metrics.rows,
  });
  return { ...metrics, ...figures, ...(await byWeight(scored)) };
}

async function byWeight(scored: Scored): Promise<Pick<Metrics, 'weighted'>> {
  const { weights, job } = scored.data;
  if (!weights) return {};
  const totalWeight = await weights.aggregate('sum');
  if (totalWeight > 0 && totalWeight < Infinity)
    return { weighted: await weightedFigures({ ...scored, weights, totalWeight }) };
  job.emit(
    warning(
      `the weights in ${scored.shards.name} are all 0, or one is missing or negative, so there are no weighted figures`,
    ),
  );
  return {};
}

/** Measures a model on labelled data. The work is done on the hosts. */
export async function evaluate(
  cluster: Cluster,
  model: Model | string,
  data: RowSource | DataSource[],
  options: EvaluateOptions = {},
): Promise<Metrics & AtLengths> {
  for (const length of [options.top ?? []].flat()) check('top', length, listLength);
  const job = startScoring(cluster, options, 'evaluate');
  try {
    return { ...(await measureOn(job, await offerModel(job, model), data, options)) };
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
    data.job.emit(
      warning(`${shards.rows - known} rows of ${shards.name} have ${strange}; they count as wrong`),
    );
  }
}
