/** What `predict` and `evaluate` share: a model's scores on some data, on the cluster. */
import type { Cluster } from '../cluster/cluster.js';
import { temporaryStore } from '../cluster/stores.js';
import { warning, type Listener } from '../events.js';
import type { Input } from '../formats/input.js';
import type { ModelHeader, ModelIndex } from '../formats/model-layout.js';
import { READING_OPTIONS } from '../data/sources/encoding.js';
import type { ReadingOptions } from '../formats/reader.js';
import { ROW_OPTIONS, type RowOptions } from '../formats/options.js';
import { openModel, type Model } from '../models/model.js';
import { weightsOnGrid } from '../models/on-grid.js';
import { Dataset, interceptMask } from '../data/dataset.js';
import { chooseBlocks, chooseGrid, GRID_OPTION, parseGrid } from '../data/grid.js';
import type { Shards } from '../data/parsed.js';
import { readShards, type DataSource, type Purpose, type RowSource } from '../data/shards.js';
import { factorScores } from '../objectives/factorization.js';
import { checkDeclared, optionsIn } from '../options/check.js';
import { pick, type Declarations } from '../options/declaration.js';
import type { Source } from '../runtime/actor.js';
import type { Job } from '../runtime/driver/job.js';
import { onAbort } from '../runtime/sync.js';
import type { DistVec } from '../vector/dist-vec.js';
import { RUN_OPTIONS } from './run-options.js';

export interface ScoringOptions extends ReadingOptions, RowOptions {
  /** Example partitions × feature partitions, such as `4x2`. */
  grid?: string;
  signal?: AbortSignal;
  onEvent?: Listener;
}

export const SCORING_OPTIONS = {
  ...ROW_OPTIONS,
  ...READING_OPTIONS,
  grid: GRID_OPTION,
  ...pick(RUN_OPTIONS, 'signal', 'onEvent'),
} satisfies Declarations<ScoringOptions>;

export interface Scored {
  header: ModelHeader;
  shards: Shards;
  data: Dataset;
  /** Persisted. */
  scores: DistVec;
}

/** The caller closes the job. */
export function startScoring(cluster: Cluster, options: ScoringOptions, name?: string): Job {
  const { signal, onEvent, encoding } = options;
  checkDeclared(options, SCORING_OPTIONS);
  const { driver, emit } = cluster.parts;
  const job = driver.startJob({ name, store: temporaryStore(driver.world), emit: onEvent ?? emit });
  job.reading = { encoding };
  onAbort(
    job.signal,
    onAbort(signal, () => job.fail(signal?.reason)),
  );
  return job;
}

export interface OfferedModel {
  input: Input;
  source: Source;
  index: ModelIndex;
}

/** Lets the job's hosts read the model. */
export async function offerModel(job: Job, model: Model | string): Promise<OfferedModel> {
  const { input, index } = await openModel(model);
  return { input, source: job.offer(input), index };
}

/** The data as the model's features. */
export const readFor = (
  job: Job,
  model: ModelHeader,
  data: RowSource | DataSource[],
  given: ScoringOptions,
  more: Purpose,
) => readShards(job, [data].flat(), { model, options: optionsIn(given, ROW_OPTIONS), ...more });

export function score(
  job: Job,
  { source, index }: OfferedModel,
  shards: Shards,
  options: ScoringOptions,
): Scored {
  const askedGrid = options.grid === undefined ? undefined : parseGrid(options.grid);
  const { header } = index;
  const { stride, indices } = header;
  const base = indices ? 1 : header.base;
  const largestKnown = header.features + base - 1;
  const unseen = [
    shards.sawIndexZero && base > 0 && 'index 0',
    shards.largestIndex > largestKnown && `indices above ${largestKnown}`,
    shards.unseenEntries && `${shards.unseenEntries} of its values`,
  ];
  if (unseen.some(Boolean)) {
    const message = `${shards.name} has features that the model has not seen (${unseen.filter(Boolean).join(' and ')}); they count as zero`;
    job.emit(warning(message));
  }

  const features = Math.max(0, Math.min(header.features, shards.largestIndex + 1 - base));
  const shape = { ...shards, features, stride };
  const grid = askedGrid ?? chooseGrid(shape);
  const [data] = Dataset.batchesOf(job, shards, {
    grid,
    blocks: chooseBlocks(grid, shape),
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
  return { header, shards, data, scores: data.withOffsets(scores).persist() };
}
