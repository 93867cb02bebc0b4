/** All that a training job does before the fit that it delivers: loading, and any cross-validation or path. */
import { warning, type Listener } from '../../events.js';
import { formatGrid } from '../../data/grid.js';
import { isOfPairs } from '../../losses/index.js';
import type { DistVec } from '../../vector/dist-vec.js';
import { setUpRanking } from '../ranking/set-up.js';
import { abortably, giveUpWithoutWorkers } from '../solve.js';
import type { Session } from '../stored-job.js';
import { choose, type PathPoint } from '../tuning/choice.js';
import { measureFold, pool, type HeldOut } from '../tuning/held-out.js';
import { fitsAt, searchFolds, type TuningProgress, type SearchOptions } from '../tuning/search.js';
import { checkMetric, type RegularizationPath } from '../tuning/settings.js';
import { divisionOf, split } from '../tuning/split.js';
import type { DataFacts, Formulation, TrainInputs } from './formulation.js';
import { loadData, type Loaded } from './loading.js';
import type { TrainSettings } from './settings.js';
import { formulate } from './supervised.js';
import type { TrainTask } from './task.js';

/** What `tune` adds to a summary. */
export interface TuningResult extends Pick<RegularizationPath, 'penalty' | 'metric'> {
  /** The value of the penalty that the model was fitted with. */
  chosen: number;
  /** From the strongest penalty to the weakest. */
  path: PathPoint[];
}

export interface SetUp {
  formulation: Formulation;
  settings: TrainSettings;
  /** A search that has ended, for checkpoints to keep. */
  search?: TuningProgress;
  /** The snapshot that this fit goes on from. */
  resumeFrom: unknown;
  /** What the summary says of held-out rows, given the solution. */
  report?(x: DistVec): Promise<{ heldOut: HeldOut } & Partial<TuningResult>>;
}

/** Once rows have their targets and weights, classes' labels are only in the way. */
async function formulateOnce(loaded: Loaded, settings: TrainSettings): Promise<Formulation> {
  const formulation = await formulate(loaded, settings);
  if (loaded.goal.classes) for (const { labels } of loaded.datasets) loaded.job.unpersist(labels.toValue());
  return formulation;
}

function noteUnconverged({ fits }: TuningProgress, emit: Listener): void {
  const count = fits.filter((fit) => !fit.converged).length;
  if (count > 0) emit(warning(`${count} of the ${fits.length} fits to folds did not converge`));
}

function searchOptions(
  { job, saved }: Session<TrainTask>,
  loaded: Loaded,
  signal?: AbortSignal,
): SearchOptions {
  const { task, progress, checkpointEvery, ownStore } = saved;
  const { fingerprint, grid, goal } = loaded;
  const settings = {
    ...task.settings,
    grid: formatGrid(grid),
    ...(goal.loss !== 'custom' && { loss: goal.loss }),
  };
  return {
    path: task.path,
    signal,
    storeIsKept: !ownStore,
    checkpointEvery,
    resumeFrom: progress,
    describe: (place) => ({
      ...saved,
      task: { ...task, settings },
      progress: { fingerprint, kernels: job.team.kernels, ...place },
    }),
  };
}

export async function setUp(
  session: Session<TrainTask>,
  inputs: TrainInputs,
  onLoaded: (facts: DataFacts) => void,
  signal?: AbortSignal,
): Promise<SetUp> {
  const { job, saved } = session;
  const { settings, path } = saved.task;
  const resumeFrom = saved.progress?.snapshot;
  if (isOfPairs(settings.loss)) {
    const ranking = await abortably(job, signal, () => setUpRanking(job, inputs, settings));
    onLoaded(ranking.formulation);
    return { ...ranking, settings, resumeFrom };
  }
  const division = divisionOf(settings);
  if (!division) {
    const formulation = await abortably(job, signal, async () =>
      formulateOnce(await loadData(job, inputs, settings), settings),
    );
    onLoaded(formulation);
    return { formulation, settings, resumeFrom };
  }

  const loaded = await abortably(job, signal, () => loadData(job, inputs, settings));
  if (path) checkMetric(path, loaded.goal);
  const folds = await abortably(job, signal, () => split(loaded, division, settings.seed));
  onLoaded(loaded);
  if (!path && 'holdout' in division) {
    const formulation = await abortably(job, signal, () => formulate(folds[0].training, settings));
    const report = async (x: DistVec) => ({
      heldOut: pool([await measureFold(folds[0], formulation, { x })]),
    });
    return { formulation, settings, resumeFrom, report };
  }

  giveUpWithoutWorkers(job, signal);
  const { search, points, hadEnded } = await searchFolds(
    loaded,
    folds,
    settings,
    searchOptions(session, loaded, signal),
  );
  noteUnconverged(search, job.emit);
  const point = path ? choose(points, path, job.emit) : points[0];
  const final = { ...settings, ...(path && { [path.penalty]: point.value }) };
  const heldOut = pool(fitsAt(search, points.indexOf(point)).map((fit) => fit.metrics));
  const choice = path && { penalty: path.penalty, metric: path.metric, chosen: point.value, path: points };
  return {
    formulation: await abortably(job, signal, () => formulateOnce(loaded, final)),
    settings: final,
    search,
    resumeFrom: hadEnded ? (resumeFrom ?? undefined) : undefined,
    report: () => Promise.resolve({ heldOut, ...choice }),
  };
}
