import { resolve } from 'node:path';
import { checkThat } from '../checks.js';
import type { Cluster } from '../cluster/cluster.js';
import { InputError } from '../errors.js';
import { changedError } from '../formats/input.js';
import { lbfgs } from '../minimizer/solvers/lbfgs.js';
import { firstOf, gradientWithin, iterationsReach } from '../minimizer/stopping.js';
import { checkOutput, deliverModel, type Output } from '../models/deliver.js';
import type { Model } from '../models/model.js';
import { formatGrid } from '../objectives/data/grid.js';
import { readShards, requireLabelledRows, type DataSource } from '../objectives/data/shards.js';
import { prepareLinear } from './linear-problem.js';
import { abortably, solve } from './solve.js';
import { runNewJob, type RunOptions, type Session } from './stored-job.js';
import { summaryOf, type Summary } from './summary.js';
import { checkSettings, type TrainSettings } from './train-options.js';

const DEFAULT_TOLERANCE = { f64: 1e-6, f32: 1e-4 };
const DEFAULT_MAX_ITERATIONS = 1000;

export interface TrainOptions extends TrainSettings, RunOptions {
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
}

export interface Trained {
  model: Model;
  summary: TrainSummary;
}

/** What `resume` needs to know of a training job. */
export interface TrainTask {
  /** Null for data that was in memory. */
  paths: (string | null)[];
  settings: TrainSettings;
  output: string | null;
}

type Fitted = { model: Model | null; summary: TrainSummary };

/** Fits a model to LIBSVM data. */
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
  const { store, checkpointEvery, speculation, signal, onEvent, ...given } = options;
  const settings = checkSettings({ ...given, output: undefined } as TrainSettings);
  const paths = data.map((each) => (typeof each === 'string' ? resolve(each) : null));
  const task: TrainTask = { paths, settings, output: typeof output === 'string' ? resolve(output) : null };
  await checkOutput(
    output,
    paths.flatMap((path) => path ?? []),
  );
  const work = (session: Session<TrainTask>) => fit(session, data, output, signal);
  return runNewJob(cluster, { store, checkpointEvery, speculation, onEvent }, { kind: 'train', task }, work);
}

export async function resumeTraining(
  session: Session<TrainTask>,
  given: Output,
  signal?: AbortSignal,
): Promise<Fitted> {
  const { paths, output: remembered } = session.saved.task;
  const files = paths.flatMap((path) => path ?? []);
  if (files.length < paths.length)
    throw new InputError("the job's data was in its driver's memory, so it cannot be resumed");
  const output = given ?? remembered ?? given;
  await checkOutput(output, files);
  return fit(session, files, output, signal);
}

export async function fit(
  { job, saved }: Session<TrainTask>,
  data: DataSource[],
  output: Output,
  signal?: AbortSignal,
): Promise<Fitted> {
  const { clock } = job.world;
  const { task, progress } = saved;
  const { settings } = task;
  const startedMs = clock.nowMs();
  const seconds = () => (clock.nowMs() - startedMs) / 1000;

  const { shards, objective, start, header, grid } = await abortably(job, signal, async () => {
    const shards = await readShards(job, data);
    if (progress && progress.fingerprint !== shards.fingerprint) throw changedError(shards.name);
    requireLabelledRows(shards);
    const prepared = await prepareLinear(job, shards, settings);
    return { ...prepared, shards, grid: formatGrid(prepared.grid) };
  });
  const size = { rows: shards.rows, features: header.features, nonzeros: shards.nonzeros };
  const load = seconds();
  job.emit({ event: 'loaded', ...size, grid, seconds: load });

  const { tolerance = DEFAULT_TOLERANCE[header.precision], maxIterations = DEFAULT_MAX_ITERATIONS } =
    settings;
  const solver = lbfgs(settings);
  const shouldStop = firstOf(gradientWithin(tolerance), iterationsReach(maxIterations));
  // What was chosen is saved as if it had been asked for, so a later release's defaults cannot change a resumed job.
  const chosen = { ...settings, loss: header.loss, solver: solver.name, grid, tolerance, maxIterations };
  const describe = (snapshot: unknown) => ({
    ...saved,
    task: { ...task, settings: chosen },
    progress: { fingerprint: shards.fingerprint, kernels: job.team.kernels, snapshot },
  });
  const checkpoints = { every: saved.checkpointEvery, describe };
  const options = { signal, resumeFrom: progress?.snapshot, checkpoints, storeIsKept: !saved.ownStore };
  const last = await solve({ objective, solver, start, shouldStop }, options);
  const solving = seconds() - load;

  const { model, digest, nonzeroWeights } = await deliverModel(
    header,
    await objective.weightsOf(last.point.x),
    output,
  );
  const summary = summaryOf(job, last, {
    solver: solver.name,
    grid,
    digest,
    seconds: { load, solve: solving, total: seconds() },
  });
  return { model, summary: { ...summary, ...size, nonzeroWeights, loss: header.loss } };
}
