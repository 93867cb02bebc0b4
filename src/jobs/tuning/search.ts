/**
 * Fits every fold at every value of a path, strongest penalty first. Each fold starts from its own last model, so no
 * fit has seen the rows that it is measured on.
 */
import { sum } from '../../kernels/arrays.js';
import { notice } from '../../events.js';
import { Checkpoints, type Saveable } from '../../minimizer/checkpoints.js';
import { solverTraitsOf, type SolverName } from '../../minimizer/solvers/index.js';
import { isConvergence } from '../../minimizer/stopping.js';
import { interceptMask } from '../../data/dataset.js';
import type { DistVec } from '../../vector/dist-vec.js';
import { hold, release, restoreState, valuesIn } from '../../vector/saved.js';
import type { Loaded } from '../training/loading.js';
import type { TrainSettings } from '../training/settings.js';
import { approachTo } from '../training/approach.js';
import type { WarmStart } from '../training/supervised.js';
import { isPastTheBest, pointOf, type FoldFit, type PathPoint } from './choice.js';
import { fitQuietly, inScope } from './fitting.js';
import { measureFold } from './held-out.js';
import { warmStartOf, MOST_INHERITING_FOLDS, WeighedFolds } from './warm-starts.js';
import { valuesOf } from './range.js';
import { inRound, type Saver, type Seat } from './round.js';
import type { RegularizationPath } from './settings.js';
import type { Fold } from './split.js';

/** Each fit that runs beside others has vectors of its own in memory. */
const MOST_LANES = 10;

/** What a checkpoint holds beside the snapshot of the fit under way. It is replaced, never changed. */
export interface TuningProgress {
  /** Without a path there is one, which sets nothing. */
  values: number[];
  /** Value by value, and within a value fold by fold. */
  fits: FoldFit[];
  /** Each fold's last weights. */
  starts: (DistVec | null)[];
  /** And what else its last fit left. */
  legacies?: (WarmStart | null)[];
  /** Of the fit under way, whose snapshot no other could take up. `auto` may choose another on other hosts. */
  solver?: SolverName | null;
  /** The fits under way, if there are several. */
  lanes?: number;
}

export interface Searched {
  search: TuningProgress;
  points: PathPoint[];
  /** Whether it had ended before the checkpoint that was resumed, whose snapshot is then of a later fit. */
  hadEnded: boolean;
}

export interface SearchOptions {
  path?: RegularizationPath;
  signal?: AbortSignal;
  storeIsKept: boolean;
  checkpointEvery?: number;
  /** What a checkpoint holds, given these two as plain data. */
  describe(progress: { search: unknown; snapshot: unknown }): unknown;
  resumeFrom?: { search?: unknown; snapshot: unknown } | null;
}

const isFinished = ({ values, fits, starts }: TuningProgress) =>
  fits.length === values.length * starts.length;

export const fitsAt = ({ fits, starts: { length: folds } }: TuningProgress, step: number) =>
  fits.slice(step * folds, (step + 1) * folds);

/** What each fold's last fit left. */
const statesIn = ({ starts, legacies }: TuningProgress) =>
  starts.map((start, fold) => [start, legacies?.[fold]]);

const pointsOf = (search: TuningProgress): PathPoint[] =>
  search.values
    .slice(0, Math.floor(search.fits.length / search.starts.length))
    .map((value, step) => pointOf(value, fitsAt(search, step)));

class Searcher {
  private readonly checkpoints: Checkpoints;
  /** Whether the store has the place in the fit under way. */
  private isSaved = false;
  private readonly weighed: WeighedFolds;

  constructor(
    private readonly loaded: Loaded,
    private readonly folds: Fold[],
    private readonly settings: TrainSettings,
    private readonly options: SearchOptions,
    private search: TuningProgress,
  ) {
    const describe = options.describe as (progress: unknown) => unknown;
    this.checkpoints = new Checkpoints(loaded.job, { every: options.checkpointEvery, describe });
    this.weighed = new WeighedFolds(loaded.job, folds);
    for (const state of statesIn(search)) hold(loaded.job, state);
    for (const value of valuesIn(search)) loaded.job.unpersist(value);
  }

  async finish(snapshot: unknown): Promise<TuningProgress> {
    const { signal, storeIsKept } = this.options;
    const save = () => storeIsKept && !this.isSaved && this.checkpoints.force(this.around(0, null));
    try {
      for (let from = snapshot; !isFinished(this.search); from = undefined) await this.fitNext(from);
    } catch (error) {
      if (signal?.aborted && !this.loaded.job.signal.aborted) await save();
      throw error;
    }
    this.dropStarts();
    await save();
    return this.search;
  }

  /** The search as checkpoints see it: one long run. */
  private around(iteration: number, snapshot: unknown): Saveable {
    const { search } = this;
    return {
      iteration: iteration + sum(search.fits.map((fit) => fit.iterations)),
      snapshot: { search, snapshot },
    };
  }

  /** How many of the next fits run side by side, and with which solver if several do. */
  private async nextRound(
    first: number,
    settings: TrainSettings,
  ): Promise<Pick<TuningProgress, 'solver' | 'lanes'>> {
    const { solver, lanes } = this.search;
    const count = Math.min(MOST_LANES, this.folds.length - first);
    if (solver || count === 1 || first % MOST_LANES > 0 || this.loaded.isOfOldFormat)
      return { solver, lanes };
    const { weighed, fold } = await this.weighed.at(0, settings);
    const { method } = await inScope(this.loaded.job, () => approachTo(fold.training, settings, weighed));
    return solverTraitsOf(method.name).isLocal ? { solver: method.name, lanes: count } : {};
  }

  private async fitNext(resumeFrom: unknown): Promise<void> {
    const { loaded, folds } = this;
    const { job } = loaded;
    const { path } = this.options;
    const { values, fits } = this.search;
    const [value, first] = [values[Math.floor(fits.length / folds.length)], fits.length % folds.length];
    const given = { ...this.settings, ...(path && { [path.penalty]: value }) };
    const passesBefore = loaded.passes();
    const { solver, lanes: count = 1 } = (this.search = {
      ...this.search,
      ...(await this.nextRound(first, given)),
    });
    const checkpoints: Saver = {
      offer: ({ iteration, snapshot }) => this.checkpoints.offer(this.around(iteration, snapshot)),
      force: ({ iteration, snapshot }) => {
        this.isSaved = true;
        return this.checkpoints.force(this.around(iteration, snapshot));
      },
      finish: () => this.checkpoints.finish(),
    };
    const outcomes = await inRound(job, { count, checkpoints, resumeFrom }, (seat) =>
      this.fitFold(first + seat.lane.index, { ...given, ...(solver && { solver }) }, seat),
    );
    const passes = (loaded.passes() - passesBefore) / count;
    outcomes.forEach(({ fit, start, legacy }, lane) => {
      const [{ search }, number] = [this, first + lane];
      release(job, [search.starts[number], search.legacies?.[number]]);
      this.search = {
        values: search.values,
        fits: [...search.fits, { ...fit, passes }],
        starts: search.starts.with(number, start),
        legacies: folds.map((_, i) => (i === number ? legacy : (search.legacies?.[i] ?? null))),
      };
      const { metrics, iterations } = fit;
      job.emit({ event: 'fold', fold: number + 1, ...(path && { value }), loss: metrics.loss, iterations });
    });
    if (path && first + count === folds.length) this.concludeValue(path);
    await this.checkpoints.offer(this.around(0, null));
  }

  /** What it leaves to the fold's next fit is held. */
  private async fitFold(number: number, settings: TrainSettings, { lane, ...seat }: Seat) {
    const { loaded, folds, search } = this;
    const { path, signal, storeIsKept } = this.options;
    const inherits = path !== undefined && folds.length <= MOST_INHERITING_FOLDS;
    const onChoice = (solver: SolverName) => (this.search = { ...search, solver });
    const { fold, weighed } = inherits
      ? await this.weighed.at(number, settings)
      : { fold: folds[number], weighed: undefined };
    const inheritance = { weighed, legacy: search.legacies?.[number], lane };
    return fitQuietly(
      { ...fold.training, init: search.starts[number] ?? undefined },
      settings,
      { signal, ...seat, storeIsKept, inheritance, onChoice, isOnPath: path !== undefined },
      async (formulation, last) => {
        const { result, point, gap, iteration, reason } = last;
        const { x } = result;
        const ahead = gap?.found?.ahead;
        const [metrics, legacy] = await Promise.all([
          measureFold(fold, formulation, { x, cache: ahead ?? (x === point.x ? point.cache : null) }),
          inherits ? warmStartOf(formulation, last, path) : null,
        ]);
        // A point that is handed on is start enough, unless the model is stored in another shape.
        const weights =
          legacy?.point && loaded.goal.outputs !== 2 ? null : (await formulation.weightsOf(x)).persist();
        const nonzeroWeights = await interceptMask(loaded.datasets[0])
          .select(0, (weights ?? x.times(formulation.coordinates.factors)).select(1, 0))
          .aggregate('sum');
        // A strong penalty takes factors to 0, which they would never leave.
        const start = path && loaded.shape.factors === 0 ? weights : null;
        const iterations = iteration + Number(ahead !== undefined);
        hold(loaded.job, [start, legacy]);
        return {
          start,
          legacy,
          fit: { metrics, nonzeroWeights, iterations, converged: isConvergence(reason) },
        };
      },
    );
  }

  private concludeValue(path: RegularizationPath): void {
    const { values } = this.search;
    const points = pointsOf(this.search);
    const { value, loss, nonzeroWeights, iterations } = points[points.length - 1];
    const place = { step: points.length, steps: values.length };
    this.loaded.job.emit({
      event: 'penalty',
      penalty: path.penalty,
      value,
      ...place,
      loss,
      nonzeroWeights,
      iterations,
    });
    if (isPastTheBest(points, path)) this.search = { ...this.search, values: values.slice(0, points.length) };
  }

  private dropStarts(): void {
    const { starts } = this.search;
    for (const state of statesIn(this.search)) release(this.loaded.job, state);
    this.weighed.release();
    this.search = { ...this.search, starts: starts.map(() => null), legacies: [] };
  }
}

export async function searchFolds(
  loaded: Loaded,
  folds: Fold[],
  settings: TrainSettings,
  options: SearchOptions,
): Promise<Searched> {
  const { path, signal, resumeFrom } = options;
  const { job } = loaded;
  let search = (restoreState(job, resumeFrom?.search) as TuningProgress | undefined) ?? {
    values: path ? await valuesOf(loaded, settings, path, signal) : [0],
    fits: [],
    starts: folds.map(() => null),
  };
  const hadEnded = isFinished(search);
  if (!hadEnded) {
    const done = `${search.fits.length} of at most ${search.values.length * folds.length} fits`;
    if (resumeFrom) job.emit(notice(`resumed after ${done}`));
    // Formats 1 and 2 do not say which solver the fit under way had, so that one fit begins again.
    const snapshot = loaded.isOfOldFormat ? undefined : (resumeFrom?.snapshot ?? undefined);
    search = await new Searcher(loaded, folds, settings, options, search).finish(snapshot);
  }
  return { search, points: pointsOf(search), hadEnded };
}
