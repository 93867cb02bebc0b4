import { resolve } from 'node:path';
import type { Cluster } from '../../cluster/cluster.js';
import { InputError, JobError } from '../../errors.js';
import { notice, warning } from '../../events.js';
import { changedError } from '../../formats/input.js';
import type { ReadingOptions } from '../../formats/reader.js';
import { Checkpoints } from '../../minimizer/checkpoints.js';
import type { RunState } from '../../minimizer/run.js';
import { isConvergence } from '../../minimizer/stopping.js';
import { checkOutput } from '../../models/deliver.js';
import { namesOf, recordOf } from '../../data/generated.js';
import { formatGrid, parseGrid } from '../../data/grid.js';
import { readCloud, readMatrix, type Cloud, type CloudSource, type NumberSource } from '../../data/clouds.js';
import { Dual, type DualCache } from '../../objectives/transport/dual.js';
import { pairClouds, withStoredCosts, type Cost } from '../../objectives/transport/pairing.js';
import type { Job } from '../../runtime/driver/job.js';
import { splitOptions, type RunOptions, type StoreOptions } from '../run-options.js';
import { abortably, solve } from '../solve.js';
import { runNewJob, type Session } from '../stored-job.js';
import { summaryOf, type Summary } from '../summary.js';
import { writePlan, writePotentials } from './outputs.js';
import { halvingsFor, isWorthStoring, problemFor, transportGrid, usualEpsilon } from './problem.js';
import { checkTransportSettings, OUTPUT_NAMES, type TransportSettings } from './settings.js';
import type { TransportTask } from './task.js';

const DEFAULT_TOLERANCE = { f64: 1e-8, f32: 1e-4 };
const DEFAULT_MAX_ITERATIONS = 10_000;
/** Past this ratio of the largest cost to ε, rounding swamps the exponents. */
const SHARPEST = { f64: 1e13, f32: 1e6 };

export interface TransportOptions extends TransportSettings, RunOptions, StoreOptions, ReadingOptions {
  /** In place of `cost`: a row for each source point and a column for each target point. */
  costMatrix?: NumberSource;
}

export interface TransportSummary extends Summary {
  epsilon: number;
  /** ⟨P, C⟩ */
  transportCost: number;
  /** ⟨P, C⟩ + ε KL(P ‖ a ⊗ b), as ε less the dual objective. */
  regularizedCost: number;
  /** ‖P1 − a‖₁ + ‖Pᵀ1 − b‖₁ */
  marginalError: number;
  divergence?: number;
}

type Result = { summary: TransportSummary };

async function checkOutputs({ paths, settings }: TransportTask): Promise<void> {
  const outputs = OUTPUT_NAMES.flatMap((name) => settings[name] ?? []);
  if (new Set(outputs).size < outputs.length) throw new InputError('two outputs have the same path');
  for (const output of outputs)
    await checkOutput(
      output,
      paths.filter((path) => typeof path === 'string'),
      'the result',
    );
}

/** Solves entropic optimal transport between two clouds of points. */
export async function transport(
  cluster: Cluster,
  source: CloudSource,
  target: CloudSource,
  options: TransportOptions = {},
): Promise<Result> {
  const [run, { costMatrix, encoding, ...given }] = splitOptions(options);
  const settings = checkTransportSettings(given, costMatrix !== undefined);
  for (const name of OUTPUT_NAMES) settings[name] &&= resolve(settings[name]);
  const inputs = [source, target, ...(costMatrix === undefined ? [] : [costMatrix])];
  const task = {
    paths: inputs.map(recordOf),
    settings,
    selves: [],
  };
  await checkOutputs(task);
  const work = (session: Session<TransportTask>) => couple(session, inputs, run.signal);
  return runNewJob<TransportTask, Result>(cluster, run, { kind: 'transport', task, encoding }, work);
}

export async function resumeTransport(
  session: Session<TransportTask>,
  signal?: AbortSignal,
): Promise<Result> {
  const { task } = session.saved;
  if (task.paths.includes(null))
    throw new InputError("the job's data was in its driver's memory, so it cannot be resumed");
  await checkOutputs(task);
  return couple(session, task.paths as CloudSource[], signal);
}

async function readInputs(
  job: Job,
  inputs: CloudSource[],
  settings: TransportSettings,
): Promise<{ clouds: Cloud[]; cost: Cost }> {
  const source = await readCloud(job, inputs[0], 'the source', settings);
  const target = await readCloud(job, inputs[1], 'the target', settings, source.names);
  const clouds = [source, target];
  const unknown = settings.ignore?.find((label) => !clouds.some(({ labels }) => labels.includes(label)));
  if (unknown !== undefined)
    throw new InputError(
      `neither ${source.name} nor ${target.name} has a column ${JSON.stringify(unknown)} to ignore`,
    );
  const [ours, theirs] = clouds.map(({ masses }) => masses?.total);
  if (ours && theirs && Math.abs(ours / theirs - 1) > 1e-9)
    job.emit(warning(`the masses add up to ${ours} and ${theirs}; each side is scaled to 1`));
  if (inputs.length > 2) {
    const matrix = await readMatrix(job, inputs[2] as NumberSource);
    if (matrix.rows === source.rows && matrix.columns === target.rows) return { clouds, cost: { matrix } };
    throw new InputError(
      `${matrix.name} is ${matrix.rows} × ${matrix.columns}, but there are ${source.rows} and ${target.rows} points`,
    );
  }
  if (source.columns !== target.columns || source.columns === 0) {
    throw new InputError(
      `the points of ${source.name} have ${source.columns} coordinates, and those of ${target.name} ${target.columns}`,
    );
  }
  return {
    clouds,
    cost: settings.customCost
      ? { custom: settings.customCost }
      : { name: settings.cost ?? 'squared-euclidean' },
  };
}

async function couple(
  { job, saved, isRerun }: Session<TransportTask>,
  inputs: CloudSource[],
  signal?: AbortSignal,
): Promise<Result> {
  const { task, progress } = saved;
  const { settings } = task;
  const {
    precision = 'f64',
    tolerance = DEFAULT_TOLERANCE[precision],
    maxIterations = DEFAULT_MAX_ITERATIONS,
  } = settings;
  const startedMs = job.world.clock.nowMs();
  const seconds = () => (job.world.clock.nowMs() - startedMs) / 1000;
  job.team.usesModules = settings.customCost !== undefined;

  const { clouds, cost } = await abortably(job, signal, () => readInputs(job, inputs, settings));
  const kind = 'name' in cost ? 'computed' : 'custom' in cost ? 'stored' : 'matrix';
  const pair = (both: Cloud[], grid?: string) =>
    abortably(job, signal, () =>
      pairClouds(
        job,
        both,
        cost,
        grid
          ? parseGrid(grid)
          : transportGrid(
              both.map(({ rows }) => rows),
              kind,
            ),
        precision,
      ),
    );
  const main = await pair(clouds, settings.grid);
  const { fingerprint } = main;
  if (progress && progress.fingerprint !== fingerprint) throw changedError(namesOf(task.paths));
  const { epsilon = usualEpsilon(main) } = settings;
  if (!(main.scale.largest / epsilon <= SHARPEST[precision])) {
    throw new InputError(
      `costs of up to ${main.scale.largest.toPrecision(2)} need an epsilon of at least ${(main.scale.largest / SHARPEST[precision]).toPrecision(2)} in ${precision}`,
    );
  }
  if (!settings.epsilon) job.emit(notice(`using epsilon = ${epsilon}, a twentieth of the mean cost`));
  const [grid, load] = [formatGrid(main.grid), seconds()];

  const selves = [...task.selves];
  let resumeFrom = progress?.snapshot;
  const run = async (pairing: typeof main): Promise<[Dual, RunState, string]> => {
    const dual = new Dual(
      (settings.storeCosts ?? isWorthStoring(pairing, epsilon)) ? withStoredCosts(pairing) : pairing,
      epsilon,
    );
    const problem = problemFor(dual, settings, tolerance, maxIterations);
    const chosen = {
      ...task,
      selves: [...selves],
      settings: { ...settings, epsilon, tolerance, maxIterations, grid },
    };
    const describe = (snapshot: unknown) => ({
      ...saved,
      task: chosen,
      progress: { fingerprint, kernels: job.team.kernels, snapshot },
    });
    const last = await solve(problem, {
      signal,
      resumeFrom,
      checkpoints: new Checkpoints(job, { every: saved.checkpointEvery, describe }),
      storeIsKept: !saved.ownStore,
    });
    resumeFrom = undefined;
    // Potentials for a larger ε say nothing of this problem, and nor does one of the divergence's three.
    if (
      last.stage.number < halvingsFor(pairing, epsilon) ||
      (last.reason === 'interrupted' && (pairing !== main || isRerun))
    ) {
      throw last.reason === 'interrupted'
        ? signal?.reason
        : new JobError('numerical error: the plan left the range of the precision while ε was shrinking');
    }
    return [dual, last, problem.solver.name];
  };
  for (const cloud of settings.divergence ? clouds.slice(selves.length) : []) {
    const [{ pairing }, { value, reason }] = await run(await pair([cloud, cloud]));
    selves.push({ cost: epsilon - value, reason });
    job.unpersist(pairing.costs);
  }
  const [dual, last, solver] = await run(main);
  const solving = seconds() - load;

  // Every step lowers the dual, so the last point is the best.
  const { point, gradientNorm: marginalError } = last;
  const digest = await writePotentials(dual, point.x, settings.potentials);
  await writePlan(dual, point.x, settings);
  const regularizedCost = epsilon - point.value;
  const reason = [last, ...selves].find((each) => !isConvergence(each.reason))?.reason ?? last.reason;
  const ending = {
    ...last,
    reason,
    result: { ...last.result, value: point.value, gradientNorm: marginalError },
  };
  const summary = summaryOf(job, ending, {
    solver,
    grid,
    digest,
    seconds: { load, solve: solving, total: seconds() },
  });
  const divergence = settings.divergence && {
    divergence: regularizedCost - (selves[0].cost + selves[1].cost) / 2,
  };
  const { transportCost } = point.cache as DualCache;
  return { summary: { ...summary, epsilon, transportCost, regularizedCost, marginalError, ...divergence } };
}
