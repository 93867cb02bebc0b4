import { checkThat } from '../checks.js';
import type { Cluster } from '../cluster/cluster.js';
import { InputError } from '../errors.js';
import type { Output } from '../models/deliver.js';
import type { Model } from '../models/model.js';
import type { DataSource, RowSource } from '../data/shards.js';
import { trainTo, type TrainOptions, type TrainSummary } from './train.js';
import type { TuningResult } from './training/set-up.js';
import type { HeldOut } from './tuning/held-out.js';
import { checkPath, type PathSettings } from './tuning/settings.js';

const USUAL_FOLDS = 5;

/** What `train` takes and `tune` does not. */
export const NOT_FOR_TUNING = [
  'init',
  'validation',
  'validationLabels',
  'patience',
  'batches',
  'averageBatches',
  'searchBatch',
] as const;

export interface TuneOptions extends Omit<TrainOptions, (typeof NOT_FOR_TUNING)[number]>, PathSettings {}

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
  checkThat('output', options.output, typeof options.output === 'string', 'a path');
  return (await tuneTo(cluster, [data].flat(), options, options.output)) as Tuned;
}

export async function tuneTo(cluster: Cluster, data: RowSource[], options: TuneOptions, output: Output) {
  const { penalty, values, steps, metric, oneStandardError, ...rest } = options;
  const unsuited = NOT_FOR_TUNING.find((name) => (options as TrainOptions)[name] !== undefined);
  if (unsuited) throw new InputError(`${unsuited} is for train, and does not apply to tune`);
  const path = checkPath({ penalty, values, steps, metric, oneStandardError }, rest);
  const { folds = rest.holdout === undefined ? USUAL_FOLDS : undefined } = rest;
  return trainTo(cluster, data, { ...rest, folds }, output, path);
}
