import { resolve } from 'node:path';
import { checkThat } from '../checks.js';
import type { Cluster } from '../cluster/cluster.js';
import { InputError } from '../errors.js';
import { changedError } from '../formats/input.js';
import { absolute, nameOf } from '../formats/sources.js';
import type { ReadingOptions } from '../formats/sources/reader.js';
import type { RunState } from '../minimizer/run.js';
import { shouldSharpen } from '../minimizer/smoothing.js';
import { usualRules, validationStalls } from '../minimizer/stopping.js';
import { checkOutput, deliverModel, type Output } from '../models/deliver.js';
import type { Model } from '../models/model.js';
import { formatGrid } from '../objectives/data/grid.js';
import type { DataSource } from '../objectives/data/shards.js';
import { abortably, DEFAULT_MAX_ITERATIONS, DEFAULT_TOLERANCE, solve } from './solve.js';
import { runNewJob, type RunOptions, type Session } from './stored-job.js';
import { summaryOf, type Summary } from './summary.js';
import type { Formulation, TrainInputs } from './training/formulation.js';
import { loadData } from './training/loading.js';
import { formulateRanking } from './training/ranking.js';
import { formulate } from './training/supervised.js';
import { checkSettings, type TrainSettings } from './training/settings.js';
import { checkSolverEarly, chooseSolver } from './training/solver-choice.js';

const DEFAULT_PATIENCE = 10;

export interface TrainOptions extends TrainSettings, RunOptions, ReadingOptions, Omit<TrainInputs, 'data'> {
  /** The model file, which is written block by block. Without one, the model comes into this process's memory. */
  output?: string;
  /** Where checkpoints go: a directory, `jetstream` or `jetstream:NAME`. By default, a store that the job removes. */
  store?: string;
}

export interface TrainSummary extends Summary {
  rows: number;
  features: number;
  /** In the data. */
  nonzeros: number;
  nonzeroWeights: number;
  loss: string;
  /** Products with the data or its transpose that this driver asked for while solving, in whole data sets. */
  passes: number;
  /** Of the model, if there is validation data. */
  validationLoss?: number;
  /** With the bpr loss. A user who has every item is skipped. */
  users?: number;
  items?: number;
  skippedUsers?: number;
}

export interface Trained {
  model: Model;
  summary: TrainSummary;
}

/** What `resume` needs to know of a training job. A null path stands for something that was in memory. */
export interface TrainTask {
  paths: (string | null)[];
  validation?: string | null | (string | null)[];
  init?: string | null;
  rowWeights?: null;
  settings: TrainSettings;
  output: string | null;
}

type Fitted = { model: Model | null; summary: TrainSummary };

const pathOf = (input: unknown) =>
  input === undefined ? undefined : typeof input === 'string' ? resolve(input) : null;
const sourcePathOf = (source: DataSource) => (typeof source === 'string' ? absolute(source) : null);
const sourcesOf = ({ paths, validation = [] }: TrainTask) => [paths, validation].flat();
const filesOf = (task: TrainTask) => sourcesOf(task).flatMap((path) => path ?? []);

/** Fits a model to LIBSVM data, or with the bpr loss to a user–item table. */
export async function train(
  cluster: Cluster,
  data: DataSource | DataSource[],
  options: TrainOptions = {},
): Promise<Trained> {
  checkThat('output', options.output, typeof options.output === 'string', 'a path');
  return (await trainTo(cluster, [data].flat(), options, options.output)) as Trained;
}

export async function trainTo(
  cluster: Cluster,
  data: DataSource[],
  options: TrainOptions,
  output: Output,
): Promise<Fitted> {
  const {
    store,
    checkpointEvery,
    speculation,
    signal,
    onEvent,
    validation,
    init,
    rowWeights,
    encoding,
    ...given
  } = options;
  const settings = checkSettings({ ...given, output: undefined } as TrainSettings);
  if (settings.patience && !validation)
    throw new InputError('patience is for early stopping, which needs validation data');
  checkSolverEarly(settings);
  const task: TrainTask = {
    paths: data.map(sourcePathOf),
    validation: validation ? [validation].flat().map(sourcePathOf) : undefined,
    init: pathOf(init),
    rowWeights: rowWeights && null,
    settings,
    output: pathOf(output) ?? null,
  };
  await checkOutput(output, filesOf(task));
  const work = (session: Session<TrainTask>) =>
    fit(session, { data, validation, init, rowWeights }, output, signal);
  return runNewJob(
    cluster,
    { store, checkpointEvery, speculation, onEvent },
    { kind: 'train', task, encoding },
    work,
  );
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
  return fit(session, { data: task.paths, validation: task.validation, init } as TrainInputs, output, signal);
}

/** Under rotation a run sees one batch at a time, so its result is measured once more, on all of them. */
async function onAllBatches(last: RunState, { problem, whole }: Formulation): Promise<RunState> {
  if (!problem.rotation) return last;
  const point = await problem.penalty.addedTo(whole).evaluate(last.result.x);
  return {
    ...last,
    result: {
      ...last.result,
      value: point.value,
      gradientNorm: await problem.penalty.steepest(point).norm(),
    },
  };
}

export async function fit(
  { job, saved }: Session<TrainTask>,
  inputs: TrainInputs,
  output: Output,
  signal?: AbortSignal,
): Promise<Fitted> {
  const { clock } = job.world;
  const { task, progress } = saved;
  const startedMs = clock.nowMs();
  const seconds = () => (clock.nowMs() - startedMs) / 1000;

  const formulation = await abortably(job, signal, async () =>
    task.settings.loss === 'bpr'
      ? formulateRanking(job, inputs, task.settings)
      : formulate(await loadData(job, inputs, task.settings), task.settings),
  );
  const { settings = task.settings, stepUnit = 1 } = formulation;
  const { problem, header, size, fingerprint } = formulation;
  if (progress && progress.fingerprint !== fingerprint)
    throw changedError(filesOf(task).map(nameOf).join(' or '));
  const [grid, load, passesToLoad] = [formatGrid(formulation.grid), seconds(), formulation.passes()];
  job.emit({ event: 'loaded', ...size, grid, seconds: load });

  const usualLimit = problem.rotation ? Math.max(100, 10 * problem.rotation.batches) : DEFAULT_MAX_ITERATIONS;
  const {
    tolerance = Math.max(DEFAULT_TOLERANCE[header.precision], formulation.usualTolerance),
    maxIterations = usualLimit,
    patience = DEFAULT_PATIENCE,
  } = settings;
  const step = settings.step && settings.step / stepUnit;
  const solver = chooseSolver({ ...settings, step }, formulation.offers, job.emit);
  const shouldStop = usualRules(tolerance, maxIterations, validationStalls(patience));
  // What was chosen is saved as if it had been asked for, so a later release's defaults cannot change a resumed job.
  const loss = settings.customLoss ? undefined : header.loss;
  const chosen = { ...settings, loss, solver: solver.name, grid, tolerance, maxIterations, patience };
  const describe = (snapshot: unknown) => ({
    ...saved,
    task: { ...task, settings: chosen },
    progress: { fingerprint, kernels: job.team.kernels, snapshot },
  });
  const checkpoints = { every: saved.checkpointEvery, describe };
  const options = { signal, resumeFrom: progress?.snapshot, checkpoints, storeIsKept: !saved.ownStore };
  const last = await onAllBatches(
    await solve(
      { ...problem, solver, shouldStop, tolerance, shouldSharpen: (at) => shouldSharpen(at, tolerance) },
      options,
    ),
    formulation,
  );
  const solving = seconds() - load;

  const { x, validationLoss } = last.result;
  const { model, digest, nonzeroWeights } = await deliverModel(
    header,
    await formulation.weightsOf(x),
    output,
  );
  const summary = summaryOf(job, last, {
    solver: solver.name,
    grid,
    digest,
    seconds: { load, solve: solving, total: seconds() },
  });
  const more = { nonzeroWeights, loss: header.loss, passes: formulation.passes() - passesToLoad };
  return {
    model,
    summary: {
      ...summary,
      ...size,
      ...formulation.counts,
      ...more,
      ...(validationLoss !== null && { validationLoss }),
    },
  };
}
