/** A transport job from its inputs to its result: the problem itself, and for a divergence each cloud against itself. */
import type { Cloud } from '../../data/clouds.js';
import { namesOf } from '../../data/generated.js';
import { formatGrid, parseGrid } from '../../data/grid.js';
import { JobError } from '../../errors.js';
import { changedError } from '../../formats/input.js';
import type { Precision } from '../../kernels/kernels.js';
import { Checkpoints } from '../../minimizer/checkpoints.js';
import { isConvergence } from '../../minimizer/stopping.js';

import { pairClouds, type Cost, type Pairing } from '../../objectives/transport/pairing.js';
import { sortClouds } from '../../objectives/transport/sorting.js';
import type { Job } from '../../runtime/driver/job.js';
import { abortably, solve, type SolveOptions } from '../solve.js';
import type { Session } from '../stored-job.js';
import { summaryOf, type Summary } from '../summary.js';
import { checkEpsilon, usualEpsilon } from './epsilon.js';
import { readInputs, type TransportInputs } from './inputs.js';
import {
  deliverPlan,
  deliverPotentials,
  gradientOf,
  rowsIn,
  type BothSides,
  type PlanEntries,
} from './outputs.js';
import { isWorthSorting, problemFor, transportGrid, type TransportRequest } from './problem.js';
import { DEFAULT_TOLERANCE, TRANSPORT_SETTINGS } from './settings.js';
import type { TransportTask } from './task.js';

export interface TransportSummary extends Summary {
  epsilon: number;
  /** ⟨P, C⟩ */
  transportCost: number;
  /** ⟨P, C⟩ + ε KL(P ‖ a ⊗ b), and if unbalanced + ρ KL(P1 ‖ a) + ρ KL(Pᵀ1 ‖ b), as the dual gives it. */
  regularizedCost: number;
  /** ‖P1 − a‖₁ + ‖Pᵀ1 − b‖₁. If unbalanced, a exp(−u / ρ) and b exp(−v / ρ) stand for a and b. */
  marginalError: number;
  divergence?: number;
}

/** Each array is there if the option of its name was `true`. A point of no mass has NaN in the first two. */
export interface TransportResult {
  summary: TransportSummary;
  /** u and v. */
  potentials?: BothSides<Float64Array>;
  /** Where each source point goes. */
  map?: Float64Array[];
  /** For each source point in turn, its `top` largest entries. */
  plan?: PlanEntries;
  /** Of the regularized cost, with a row for each point. */
  gradient?: BothSides<Float64Array[]>;
  /** The same of the divergence, with both `gradient` and `divergence`. */
  divergenceGradient?: BothSides<Float64Array[]>;
}

interface Arrangement {
  cost: Cost;
  precision: Precision;
  centresApart: boolean;
  isMultiscale: boolean;
}

async function pair(job: Job, given: Cloud[], rules: Arrangement, asked?: string): Promise<Pairing> {
  const { cost, isMultiscale } = rules;
  const kind = 'name' in cost ? 'computed' : 'custom' in cost ? 'stored' : 'matrix';
  const gridFor = (sizes: number[]) => (asked ? parseGrid(asked) : transportGrid(sizes, kind));
  const { clouds, grid } =
    isMultiscale && 'name' in cost && isWorthSorting(given)
      ? await sortClouds(job, given, cost.name === 'cosine', gridFor)
      : { clouds: given, grid: gridFor(given.map(({ rows }) => rows)) };
  return pairClouds(job, clouds, grid, rules);
}

/** An interrupted run gives its result only if `mayFallShort`. */
async function solvePairing(
  pairing: Pairing,
  terms: TransportRequest,
  options: SolveOptions,
  mayFallShort: boolean,
) {
  const { job } = pairing;
  const { problem, dual, isAtEpsilon, release } = await abortably(job, options.signal, () =>
    problemFor(pairing, terms),
  );
  const last = await solve(problem, options);
  release();
  // Potentials for a larger ε say nothing of this problem.
  if (last.reason === 'interrupted' && !(mayFallShort && isAtEpsilon(last))) throw options.signal?.reason;
  if (!isAtEpsilon(last) || !Number.isFinite(last.point.value + last.gradientNorm)) {
    const { precision } = pairing.sides;
    throw new JobError(
      `numerical error: the plan left the range of ${precision}${precision === 'f32' ? '; use --precision f64' : ''}`,
    );
  }
  // Every step lowers the dual, so the last point is the best.
  return { dual, last, solver: problem.solver.name, ...(await dual.costsAt(last.point)) };
}

export async function couple(
  { job, saved, isRerun }: Session<TransportTask>,
  inputs: TransportInputs,
  signal?: AbortSignal,
): Promise<TransportResult> {
  const { task, progress } = saved;
  const { settings } = task;
  const {
    precision = TRANSPORT_SETTINGS.precision.default,
    solver = TRANSPORT_SETTINGS.solver.default,
    maxIterations = TRANSPORT_SETTINGS.maxIterations.default,
  } = settings;
  const startedMs = job.world.clock.nowMs();
  const seconds = () => (job.world.clock.nowMs() - startedMs) / 1000;
  const loading = <T>(work: () => Promise<T>) => abortably(job, signal, work);
  job.team.usesModules = settings.customCost !== undefined;

  const { clouds, cost } = await loading(() => readInputs(job, inputs, settings));
  // Checkpoints before format 6 hold potentials for the points in their given order, about one centre.
  const isCurrent = job.checkpointStore.format >= 6;
  const rules = {
    cost,
    precision,
    centresApart: isCurrent && !settings.unbalanced,
    isMultiscale: isCurrent && solver === 'auto',
  };
  const main = await loading(() => pair(job, clouds, rules, settings.grid));
  const totals = clouds.map(({ masses }) => masses?.total ?? 1);
  const fingerprint = main.fingerprint + (settings.unbalanced ? totals.join() : '');
  if (progress && progress.fingerprint !== fingerprint) throw changedError(namesOf(task.paths));
  const epsilon = settings.epsilon ?? (await loading(() => usualEpsilon(main, clouds)));
  checkEpsilon(main, epsilon);
  // An unbalanced problem's default follows its own totals.
  const { tolerance = settings.unbalanced ? undefined : DEFAULT_TOLERANCE[precision] } = settings;
  const [grid, load] = [formatGrid(main.grid), seconds()];
  const chosen = { ...settings, epsilon, tolerance, maxIterations, grid };
  const terms = { ...chosen, totals, isMultiscale: rules.isMultiscale };

  const selves = [...task.selves];
  let resumeFrom = progress?.snapshot;
  function checkpointed(): SolveOptions {
    const soFar = { ...task, selves: [...selves], settings: chosen };
    const describe = (snapshot: unknown) => ({
      ...saved,
      task: soFar,
      progress: { fingerprint, kernels: job.team.kernels, snapshot },
    });
    const checkpoints = new Checkpoints(job, { every: saved.checkpointEvery, describe });
    const options = { signal, resumeFrom, checkpoints, storeIsKept: !saved.ownStore };
    resumeFrom = undefined;
    return options;
  }
  async function solveSelf(cloud: Cloud, options: SolveOptions) {
    const pairing = await loading(() => pair(job, [cloud, cloud], rules));
    const { dual, last, regularizedCost } = await solvePairing(
      pairing,
      { ...terms, totals: [0, 1].map(() => cloud.masses?.total ?? 1) },
      options,
      false,
    );
    const gradient = settings.gradient ? await gradientOf(dual, last.point.x, 0) : undefined;
    job.unpersist(pairing.costs);
    return { cost: regularizedCost, reason: last.reason, gradient };
  }
  const ownGradients: (Float64Array | undefined)[] = [];
  for (const cloud of settings.divergence ? clouds.slice(selves.length) : []) {
    const { gradient, ...self } = await solveSelf(cloud, checkpointed());
    ownGradients[selves.push(self) - 1] = gradient;
  }
  const {
    dual,
    last,
    transportCost,
    regularizedCost,
    solver: used,
  } = await solvePairing(main, terms, checkpointed(), !isRerun);
  const solving = seconds() - load;

  const { point, gradientNorm: marginalError } = last;
  const { digest, ...potentials } = await deliverPotentials(dual, point.x, settings.potentials);
  const arrays: Omit<TransportResult, 'summary'> = {
    ...potentials,
    ...(await deliverPlan(dual, point.x, settings)),
  };
  if (settings.gradient) {
    const inRows = (sides: Float64Array[]) => ({
      source: rowsIn(sides[0], main.sides.dimension),
      target: rowsIn(sides[1], main.sides.dimension),
    });
    const gradients = [await gradientOf(dual, point.x, 0), await gradientOf(dual, point.x, 1)];
    arrays.gradient = inRows(gradients);
    // A checkpoint keeps a finished problem's cost alone.
    for (const side of selves.keys())
      ownGradients[side] ??= (await solveSelf(clouds[side], { signal })).gradient;
    if (settings.divergence)
      arrays.divergenceGradient = inRows(
        gradients.map((all, side) => all.map((x, k) => x - (ownGradients[side]?.[k] ?? NaN))),
      );
  }

  const reason = [last, ...selves].find((each) => !isConvergence(each.reason))?.reason ?? last.reason;
  const ending = {
    ...last,
    reason,
    result: { ...last.result, value: last.value, gradientNorm: marginalError },
  };
  const summary = summaryOf(job, ending, {
    solver: used,
    grid,
    digest,
    seconds: { load, solve: solving, total: seconds() },
  });
  const divergence = settings.divergence && {
    divergence: regularizedCost - (selves[0].cost + selves[1].cost) / 2,
  };
  return {
    summary: { ...summary, epsilon, transportCost, regularizedCost, marginalError, ...divergence },
    ...arrays,
  };
}
