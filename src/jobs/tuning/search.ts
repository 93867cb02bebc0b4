/**
 * Fits every fold at every value of a path, strongest penalty first. Each fold starts from its own last model, so no
 * fit has seen the rows that it is measured on.
 */
import { sum } from '../../kernels/arrays.js';
import { notice } from '../../events.js';
import { Checkpoints, type Saveable } from '../../minimizer/checkpoints.js';
import type { SolverName } from '../../minimizer/solvers/index.js';
import { isConvergence } from '../../minimizer/stopping.js';
import { interceptMask } from '../../data/dataset.js';
import type { DistVec } from '../../vector/dist-vec.js';
import { hold, release, restoreState, valuesIn } from '../../vector/saved.js';
import type { Loaded } from '../training/loading.js';
import type { TrainSettings } from '../training/settings.js';
import type { Legacy } from '../training/supervised.js';
import { isPastTheBest, pointOf, type FoldFit, type PathPoint } from './choice.js';
import { fitQuietly } from './fitting.js';
import { measureFold } from './held-out.js';
import { legacyOf, MOST_INHERITING_FOLDS, WeighedFolds } from './inheritance.js';
import { valuesOf } from './range.js';
import type { Path } from './settings.js';
import type { Fold } from './split.js';

/** What a checkpoint holds beside the snapshot of the fit under way. It is replaced, never changed. */
export interface Search {
  /** Without a path there is one, which sets nothing. */
  values: number[];
  /** Value by value, and within a value fold by fold. */
  fits: FoldFit[];
  /** Each fold's last weights. */
  starts: (DistVec | null)[];
  /** And what else its last fit left. */
  legacies?: (Legacy | null)[];
  /** Of the fit under way, whose snapshot no other could take up. `auto` may choose another on other hosts. */
  solver?: SolverName | null;
}

export interface Searched {
  search: Search;
  points: PathPoint[];
  /** Whether it had ended before the checkpoint that was resumed, whose snapshot is then of a later fit. */
  hadEnded: boolean;
}

export interface SearchOptions {
  path?: Path;
  signal?: AbortSignal;
  storeIsKept: boolean;
  checkpointEvery?: number;
  /** What a checkpoint holds, given these two as plain data. */
  describe(progress: { search: unknown; snapshot: unknown }): unknown;
  resumeFrom?: { search?: unknown; snapshot: unknown } | null;
}

const isFinished = ({ values, fits, starts }: Search) => fits.length === values.length * starts.length;

export const fitsAt = ({ fits, starts: { length: folds } }: Search, step: number) =>
  fits.slice(step * folds, (step + 1) * folds);

const pointsOf = (search: Search): PathPoint[] =>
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
    private search: Search,
  ) {
    const describe = options.describe as (progress: unknown) => unknown;
    this.checkpoints = new Checkpoints(loaded.job, { every: options.checkpointEvery, describe });
    this.weighed = new WeighedFolds(loaded.job, folds);
    for (const legacy of search.legacies ?? []) hold(loaded.job, legacy);
    for (const value of valuesIn(search.legacies)) loaded.job.unpersist(value);
  }

  async finish(snapshot: unknown): Promise<Search> {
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

  private async fitNext(resumeFrom: unknown): Promise<void> {
    const { loaded, folds, search } = this;
    const { job } = loaded;
    const { path, signal, storeIsKept } = this.options;
    const [value, number] = [
      search.values[Math.floor(search.fits.length / folds.length)],
      search.fits.length % folds.length,
    ];
    const [start, passesBefore] = [search.starts[number], loaded.passes()];
    const checkpoints = {
      offer: async ({ iteration, snapshot }: Saveable) => {
        if (snapshot) await this.checkpoints.offer(this.around(iteration, snapshot));
      },
      force: ({ iteration, snapshot }: Saveable) => {
        this.isSaved = true;
        return this.checkpoints.force(this.around(iteration, snapshot));
      },
      finish: () => this.checkpoints.finish(),
    };
    const inherits = path !== undefined && folds.length <= MOST_INHERITING_FOLDS;
    const settings = {
      ...this.settings,
      ...(path && { [path.penalty]: value }),
      ...(search.solver && { solver: search.solver }),
    };
    const onChoice = (solver: SolverName) => (this.search = { ...search, solver });
    const inherited = search.legacies?.[number];
    const { fold, weighed } = inherits
      ? await this.weighed.at(number, settings)
      : { fold: folds[number], weighed: undefined };
    const inheritance = { weighed, legacy: inherited };
    const { fit, weights, legacy } = await fitQuietly(
      { ...fold.training, init: start ?? undefined },
      settings,
      { signal, resumeFrom, checkpoints, storeIsKept, inheritance, onChoice, isOnPath: path !== undefined },
      async (formulation, last) => {
        const { result, point, gap, iteration: steps, reason } = last;
        const { x } = result;
        const ahead = gap?.found?.ahead;
        const iteration = steps + Number(ahead !== undefined);
        const [weights, metrics, left] = await Promise.all([
          formulation.weightsOf(x).then((each) => each.persist()),
          measureFold(fold, formulation, { x, cache: ahead ?? (x === point.x ? point.cache : null) }),
          inherits ? legacyOf(formulation, last, path) : null,
        ]);
        const nonzeroWeights = await interceptMask(loaded.datasets[0])
          .select(0, weights.select(1, 0))
          .aggregate('sum');
        const effort = { iterations: iteration, passes: loaded.passes() - passesBefore };
        return {
          weights,
          legacy: hold(job, left),
          fit: { metrics, nonzeroWeights, ...effort, converged: isConvergence(reason) },
        };
      },
    );
    // A strong penalty takes factors to 0, which they would never leave.
    const next = path && loaded.shape.factors === 0 ? weights.persist() : null;
    if (start) job.unpersist(start.toValue());
    const starts = search.starts.map((each, i) => (i === number ? next : each));
    release(job, inherited);
    const legacies = folds.map((_, i) => (i === number ? legacy : (search.legacies?.[i] ?? null)));
    this.search = { ...search, fits: [...search.fits, fit], starts, legacies, solver: null };
    const { metrics, iterations } = fit;
    job.emit({ event: 'fold', fold: number + 1, ...(path && { value }), loss: metrics.loss, iterations });
    if (path && number === folds.length - 1) this.concludeValue(path);
    await this.checkpoints.offer(this.around(0, null));
  }

  private concludeValue(path: Path): void {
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
    for (const start of starts) if (start) this.loaded.job.unpersist(start.toValue());
    for (const legacy of this.search.legacies ?? []) release(this.loaded.job, legacy);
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
  let search = (restoreState(job, resumeFrom?.search) as Search | undefined) ?? {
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
