import type { Cluster } from '../cluster/cluster.js';
import { InputError } from '../errors.js';
import type { ReadingOptions } from '../formats/reader.js';
import type { Output } from '../models/deliver.js';
import type { Model } from '../models/model.js';
import type { DataSource, RowSource } from '../data/shards.js';
import { check } from '../options/check.js';
import { namesOf, pick, type Declarations } from '../options/declaration.js';
import { RUN_OPTIONS, STORE_OPTIONS, type RunOptions, type StoreOptions } from './run-options.js';
import { TRAIN_OPTIONS, trainTo, type TrainOptions, type TrainSummary } from './train.js';
import type { TuningResult } from './training/set-up.js';
import { FIT_SETTINGS, type FitSettings } from './training/settings.js';
import type { HeldOut } from './tuning/held-out.js';
import { checkPath, PATH_SETTINGS, type PathSettings } from './tuning/settings.js';

export interface TuneOptions
  extends
    FitSettings,
    PathSettings,
    RunOptions,
    StoreOptions,
    ReadingOptions,
    Pick<TrainOptions, 'output' | 'labels' | 'rowWeights'> {}

export const TUNE_OPTIONS = {
  ...pick(TRAIN_OPTIONS, 'output', 'encoding', 'labels', 'rowWeights'),
  ...FIT_SETTINGS,
  folds: { ...FIT_SETTINGS.folds, help: 'that each value is cross-validated in', default: 5 },
  holdout: { ...FIT_SETTINGS.holdout, help: 'in place of folds, hold this share of the rows out once' },
  ...PATH_SETTINGS,
  ...STORE_OPTIONS,
  ...RUN_OPTIONS,
} satisfies Declarations<Omit<TuneOptions, 'onRecord'>>;

/** The fields of `TrainSummary` are those of the last fit, to all the rows, but `passes` and `seconds` cover every fit. */
export interface TuneSummary extends TrainSummary, TuningResult {
  /** At the chosen value. */
  heldOut: HeldOut;
}

export interface Tuned {
  model: Model;
  summary: TuneSummary;
}

/** Chooses a penalty by cross-validation along a path, and fits a model with it to all the data. */
export async function tune(
  cluster: Cluster,
  data: RowSource | DataSource[],
  options: TuneOptions = {},
): Promise<Tuned> {
  check('output', options.output, TUNE_OPTIONS.output.kind);
  return (await tuneTo(cluster, [data].flat(), options, options.output)) as Tuned;
}

export async function tuneTo(cluster: Cluster, data: RowSource[], options: TuneOptions, output: Output) {
  const { penalty, values, steps, metric, oneStandardError, ...rest } = options;
  const unsuited = namesOf(TRAIN_OPTIONS).find(
    (name) => !(name in TUNE_OPTIONS) && (options as TrainOptions)[name] !== undefined,
  );
  if (unsuited) throw new InputError(`${unsuited} is for train, and does not apply to tune`);
  const path = checkPath({ penalty, values, steps, metric, oneStandardError }, rest);
  const { folds = rest.holdout === undefined ? TUNE_OPTIONS.folds.default : undefined } = rest;
  return trainTo(cluster, data, { ...rest, folds }, output, path);
}
