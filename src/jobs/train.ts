import { resolve } from 'node:path';
import type { Cluster } from '../cluster/cluster.js';
import { READING_OPTIONS } from '../data/sources/encoding.js';
import { InputError } from '../errors.js';
import { LABELS_OPTION } from '../formats/options.js';
import type { ReadingOptions } from '../formats/reader.js';
import { isOfPairs } from '../losses/index.js';
import { checkOutput, type Output } from '../models/deliver.js';
import type { Model } from '../models/model.js';
import { recordOf } from '../data/generated.js';
import type { DataSource, RowSource } from '../data/shards.js';
import { absolute } from '../data/sources.js';
import { check } from '../options/check.js';
import { inGroup, type Declarations } from '../options/declaration.js';
import { path as filePath, unchecked } from '../options/kinds.js';
import {
  RUN_OPTIONS,
  splitOptions,
  STORE_OPTIONS,
  type RunOptions,
  type StoreOptions,
} from './run-options.js';
import { runNewJob, type Session } from './stored-job.js';
import { checkSettings } from './training/check-settings.js';
import { fit, type Fitted, type TrainSummary } from './training/fit.js';
import type { TrainInputs } from './training/formulation.js';
import { TRAIN_SETTINGS, type TrainSettings } from './training/settings.js';
import { checkSolverEarly } from './training/solver-choice.js';
import { filesOf, sourcesOf, type TrainTask } from './training/task.js';
import type { RegularizationPath } from './tuning/settings.js';

export type { TrainSummary };

export interface TrainOptions
  extends TrainSettings, RunOptions, StoreOptions, ReadingOptions, Omit<TrainInputs, 'data'> {
  /** The model file, which is written block by block. Without one, the model comes into this process's memory. */
  output?: string;
}

export const TRAIN_OPTIONS = {
  output: { kind: filePath, flag: '-o, --output <model>', help: 'where to save the model' },
  ...READING_OPTIONS,
  ...TRAIN_SETTINGS,
  labels: LABELS_OPTION,
  rowWeights: {
    kind: unchecked<number[]>('an array of numbers'),
    help: 'a weight for each row',
    group: 'Problem',
  },
  ...inGroup('Solver', {
    init: { kind: unchecked<string>('a model, or its path'), flag: '<model>', help: 'start from this model' },
    validation: {
      kind: unchecked<string>('a source of data'),
      flag: '<data>',
      help: 'stop early when the loss on this data no longer falls',
    },
    validationLabels: {
      kind: LABELS_OPTION.kind,
      flag: '<file>',
      help: 'its labels, if they are in a file of their own',
    },
  }),
  ...STORE_OPTIONS,
  ...RUN_OPTIONS,
} satisfies Declarations<Omit<TrainOptions, 'onRecord'>>;

export interface Trained {
  model: Model;
  summary: TrainSummary;
}

const pathOf = (input: unknown, whole: (path: string) => string = resolve) =>
  input === undefined ? undefined : typeof input === 'string' ? whole(input) : null;

/** Fits a model to LIBSVM text, a table, data in memory or generated rows, or with the als or bpr loss to a user–item table. */
export async function train(
  cluster: Cluster,
  data: RowSource | DataSource[],
  options: TrainOptions = {},
): Promise<Trained> {
  check('output', options.output, TRAIN_OPTIONS.output.kind);
  return (await trainTo(cluster, [data].flat(), options, options.output)) as Trained;
}

export async function trainTo(
  cluster: Cluster,
  data: RowSource[],
  options: TrainOptions,
  output: Output,
  path?: RegularizationPath,
): Promise<Fitted> {
  const [run, { labels, validation, validationLabels, init, rowWeights, encoding, ...given }] =
    splitOptions(options);
  // The penalty that a path sets must suit the other settings, as if it had been given.
  const settings = checkSettings({
    ...given,
    ...(path && { [path.penalty]: 1 }),
    output: undefined,
  } as TrainSettings);
  if (settings.patience && !validation)
    throw new InputError('patience is for early stopping, which needs validation data');
  if (settings.weighValidation && !validation)
    throw new InputError('weighValidation is for validation data, and there is none');
  if (validationLabels && !validation)
    throw new InputError('validationLabels are the labels of validation data, and there is none');
  if (settings.folds && init)
    throw new InputError(
      'a model to start from may have seen the rows that folds hold out: give init or folds',
    );
  if (path && isOfPairs(settings.loss))
    throw new InputError(
      `the ${settings.loss} loss cannot be tuned along a path; compare runs of train with a hold-out`,
    );
  checkSolverEarly(settings);
  if (path) delete settings[path.penalty];
  const task: TrainTask = {
    paths: data.map(recordOf),
    validation: validation ? [validation].flat().map(recordOf) : undefined,
    labels: pathOf(labels, absolute),
    validationLabels: pathOf(validationLabels, absolute),
    init: pathOf(init),
    rowWeights: rowWeights && null,
    settings,
    path,
    output: pathOf(output) ?? null,
  };
  await checkOutput(output, filesOf(task));
  const inputs = { data, labels, validation, validationLabels, rowWeights };
  const work = (session: Session<TrainTask>) =>
    fit(session, { ...inputs, init: session.saved.progress ? undefined : init }, output, run.signal);
  // A release that knows nothing of held-out rows must not resume the job without them.
  const kind = (settings.folds ?? settings.holdout) ? 'train-held-out' : 'train';
  return runNewJob(cluster, run, { kind, task, encoding }, work);
}

export async function resumeTraining(
  session: Session<TrainTask>,
  given: Output,
  signal?: AbortSignal,
): Promise<Fitted> {
  const { task, progress } = session.saved;
  const init = progress ? undefined : task.init;
  if ([...sourcesOf(task), init, task.rowWeights].includes(null)) {
    throw new InputError("the job's data was in its driver's memory, so it cannot be resumed");
  }
  const output = given ?? task.output ?? given;
  await checkOutput(output, filesOf(task));
  const { paths: data, labels, validation, validationLabels } = task;
  return fit(session, { data, labels, validation, validationLabels, init } as TrainInputs, output, signal);
}
