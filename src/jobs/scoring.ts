/** What `predict` and `evaluate` share: a model's scores on some data, on the cluster. */
import { checkOptions } from '../checks.js';
import type { Cluster } from '../cluster/cluster.js';
import { temporaryStore } from '../cluster/stores.js';
import type { Listener } from '../events.js';
import type { ModelHeader, ModelIndex } from '../formats/model-file.js';
import { checkEncoding } from '../formats/sources/encoding.js';
import type { ReadingOptions } from '../formats/sources/reader.js';
import { optionsIn, ROW_CHECKS, type RowOptions } from '../formats/tables/options.js';
import { openModel, type Model } from '../models/model.js';
import { weightsOnGrid } from '../models/on-grid.js';
import { Dataset, interceptMask } from '../objectives/data/dataset.js';
import { chooseGrid, parseGrid } from '../objectives/data/grid.js';
import {
  readShards,
  requireFiles,
  type DataSource,
  type RowSource,
  type Shards,
} from '../objectives/data/shards.js';
import { factorScores } from '../objectives/factorization.js';
import type { Job } from '../runtime/driver/job.js';
import type { Source } from '../runtime/protocol.js';
import { onAbort } from '../runtime/sync.js';
import type { DistVec } from '../vector/dist-vec.js';
import { asFeatures } from './ranking/tables.js';

export interface ScoringOptions extends ReadingOptions, RowOptions {
  /** Example partitions × feature partitions, such as `4x2`. By default it is chosen from the data's shape. */
  grid?: string;
  signal?: AbortSignal;
  onEvent?: Listener;
}

export interface Scored {
  header: ModelHeader;
  shards: Shards;
  data: Dataset;
  /** Persisted. */
  scores: DistVec;
}

/** The caller closes the job. */
export function startScoring(cluster: Cluster, options: ScoringOptions): Job {
  const { signal, onEvent, encoding } = options;
  checkOptions(optionsIn<RowOptions>(options, ROW_CHECKS), ROW_CHECKS);
  checkEncoding(encoding);
  if (options.grid !== undefined) parseGrid(options.grid);
  const { driver, emit } = cluster.parts;
  const job = driver.startJob({ store: temporaryStore(driver.world), emit: onEvent ?? emit });
  job.reading = { encoding };
  onAbort(
    job.signal,
    onAbort(signal, () => job.fail(signal?.reason)),
  );
  return job;
}

export interface OfferedModel {
  source: Source;
  index: ModelIndex;
}

/** Lets the job's hosts read the model. */
export async function offerModel(job: Job, model: Model | string): Promise<OfferedModel> {
  const { input, index } = await openModel(model);
  return { source: job.offer(input), index };
}

export const pairsIn = (data: RowSource | DataSource[]) =>
  requireFiles([data].flat(), 'a ranking model reads a table');

/** The data as the model's features. */
export async function readFor(
  job: Job,
  header: ModelHeader,
  data: RowSource | DataSource[],
  given: ScoringOptions,
  isUnlabelled = false,
): Promise<Shards> {
  const options = optionsIn<RowOptions>(given, ROW_CHECKS);
  return header.catalogue
    ? readShards(job, [await asFeatures(header.catalogue, pairsIn(data), job, options)])
    : readShards(job, [data].flat(), { model: header, options, isUnlabelled });
}

export function score(
  job: Job,
  { source, index }: OfferedModel,
  shards: Shards,
  options: ScoringOptions,
): Scored {
  const askedGrid = options.grid === undefined ? undefined : parseGrid(options.grid);
  const { header } = index;
  const { base, stride } = header;
  const largestKnown = header.features + base - 1;
  const unseen = [
    shards.sawIndexZero && base > 0 && 'index 0',
    shards.largestIndex > largestKnown && `indices above ${largestKnown}`,
  ];
  if (unseen.some(Boolean)) {
    const message = `${shards.name} has features that the model has not seen (${unseen.filter(Boolean).join(' and ')}); they count as zero`;
    job.emit({ event: 'notice', message });
  }

  const features = Math.max(0, Math.min(header.features, shards.largestIndex + 1 - base));
  const grid = askedGrid ?? chooseGrid({ ...shards, features, stride });
  const [data] = Dataset.batchesOf(job, shards, {
    grid,
    base,
    features,
    precision: 'f64',
    stacked: stride > 1,
  });
  const weights = weightsOnGrid(job, source, index, data.featureLayout);
  const scaling = {
    factors: data.featureSpace.constant(1),
    shifts: interceptMask(data),
  };
  const scores =
    header.factors > 0 ? factorScores(data, scaling, weights).scores : data.scores(weights, scaling);
  return { header, shards, data, scores: scores.persist() };
}
