import { changedError } from '../../formats/input.js';
import { notice, type Listener } from '../../events.js';
import { Checkpoints } from '../../minimizer/checkpoints.js';
import type { RunState } from '../../minimizer/run.js';
import { coefficientsOf, type Coefficients } from '../../models/coefficients.js';
import { deliverModel, type Output } from '../../models/deliver.js';
import type { Model } from '../../models/model.js';
import { namesOf } from '../../data/generated.js';
import { formatGrid } from '../../data/grid.js';
import type { RankingMetrics } from '../ranking/metrics.js';
import { solve } from '../solve.js';
import type { Session } from '../stored-job.js';
import { summaryOf, type Summary } from '../summary.js';
import type { HeldOut } from '../tuning/held-out.js';
import type { DataFacts, Formulation, TrainInputs } from './formulation.js';
import { planFor } from './plan.js';
import { remedyFor } from './remedy.js';
import { setUp } from './set-up.js';
import { sourcesOf, type TrainTask } from './task.js';

/** It has the table of coefficients with `standardErrors`. */
export interface TrainSummary extends Summary, Partial<Coefficients> {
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
  /** What would help, if the run fell short of its gap. */
  remedy?: string;
  /** With `folds` or `holdout`. For pairs, its `loss` is 1 − `ndcgAt10`. */
  heldOut?: HeldOut & Partial<RankingMetrics>;
  /** With the als and bpr losses. Under bpr, a user who has every item is skipped. */
  users?: number;
  items?: number;
  skippedUsers?: number;
}

export type Fitted = { model: Model | null; summary: TrainSummary };

/** Under rotation a run sees one batch at a time, so its result is measured once more, on all of them. */
async function onAllBatches(last: RunState, { problem, terms = [] }: Formulation): Promise<RunState> {
  if (!problem.rotation) return last;
  const [{ x }, { penalty }] = [last.result, problem];
  let [value, gradient] = [0, x.filledWith(0)];
  for (const [share, objective] of terms) {
    const [point, before] = [await objective.evaluate(x), gradient];
    value += share * point.value;
    gradient = before.plus(point.gradient.times(share)).persist();
    for (const vector of [before, point.gradient]) vector.unpersist();
  }
  const [l1, gradientNorm] = await Promise.all([penalty.l1At(x), penalty.steepest({ x, gradient }).norm()]);
  return { ...last, result: { ...last.result, value: value + l1, gradientNorm } };
}

/** A run that converges returns its optimum, whatever the validation data made of the points on the way. */
function noteEarlierBest({ best, result }: RunState, emit: Listener): void {
  const [least, last] = [best, result].map(({ validationLoss }) => Number(validationLoss?.toPrecision(4)));
  if (!(least < last)) return;
  const message =
    `the run converged, so the model is the optimum, with a validation loss of ${last}; ` +
    `a limit of ${best.iteration} iterations gives the model that had ${least}`;
  emit(notice(message));
}

export async function fit(
  session: Session<TrainTask>,
  inputs: TrainInputs,
  output: Output,
  signal?: AbortSignal,
): Promise<Fitted> {
  const { job, saved } = session;
  const { clock } = job.world;
  const { task, progress } = saved;
  const startedMs = clock.nowMs();
  const seconds = () => (clock.nowMs() - startedMs) / 1000;

  let [load, passesToLoad] = [0, 0];
  const onLoaded = ({ fingerprint, size, grid, passes }: DataFacts) => {
    if (progress && progress.fingerprint !== fingerprint) throw changedError(namesOf(sourcesOf(task)));
    [load, passesToLoad] = [seconds(), passes()];
    job.emit({ event: 'loaded', ...size, grid: formatGrid(grid), seconds: load });
  };
  const { formulation, settings, search, resumeFrom, report } = await setUp(
    session,
    inputs,
    onLoaded,
    signal,
  );
  const { header, size, fingerprint } = formulation;
  const { problem, chosen } = planFor(formulation, settings, job.emit);
  const grid = formatGrid(formulation.grid);
  // What was chosen is saved as if it had been asked for, so a later release's defaults cannot change a resumed job.
  const loss = settings.customLoss ? undefined : header.loss;
  const describe = (snapshot: unknown) => ({
    ...saved,
    task: { ...task, settings: { ...chosen, loss, grid } },
    progress: { fingerprint, kernels: job.team.kernels, snapshot, ...(search && { search }) },
  });
  const checkpoints = new Checkpoints(job, { every: saved.checkpointEvery, describe });
  const options = { signal, resumeFrom, checkpoints, storeIsKept: !saved.ownStore };
  const solved = await solve(problem, options);
  if (solved.reason === 'interrupted' && session.isRerun) throw signal?.reason;
  const last = await onAllBatches(solved, formulation);
  noteEarlierBest(last, job.emit);
  const passes = formulation.passes() - passesToLoad;
  const heldOut = await report?.(last.result.x);
  const solving = seconds() - load;

  const { x, validationLoss } = last.result;
  const weights = await formulation.weightsOf(x);
  const inferred = await formulation.standardErrors?.(x, weights);
  const { model, digest, nonzeroWeights } = await deliverModel(
    { ...header, ...(inferred && { inference: inferred.inference }) },
    inferred ? [inferred.weights] : weights.runs(),
    output,
    formulation.itemLists?.(),
  );
  const summary = summaryOf(job, last, {
    solver: problem.solver.name,
    grid,
    digest,
    seconds: { load, solve: solving, total: seconds() },
  });
  const remedy = remedyFor(summary.reason, formulation);
  const more = { ...(remedy && { remedy }), nonzeroWeights, loss: header.loss, passes, ...heldOut };
  return {
    model,
    summary: {
      ...summary,
      ...size,
      ...formulation.counts,
      ...more,
      ...(inferred && coefficientsOf(header, inferred.inference, inferred.weights)),
      ...(validationLoss !== null && { validationLoss }),
    },
  };
}
