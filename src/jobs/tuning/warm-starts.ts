/** What each fold's fit hands on to its fit at the next value of a path, beside its weights. */
import type { RunState } from '../../minimizer/run.js';
import { solverTraitsOf } from '../../minimizer/solvers/index.js';
import { isConvergence } from '../../minimizer/stopping.js';
import type { Job } from '../../runtime/driver/job.js';
import { hold, release } from '../../vector/saved.js';
import type { Loaded } from '../training/loading.js';
import type { TrainSettings } from '../training/settings.js';
import type { WarmStart, Supervised } from '../training/supervised.js';
import { vectorsOf, weighForPath, type Weighed } from '../training/weighing.js';
import { inScope } from './fitting.js';
import type { RegularizationPath } from './settings.js';
import type { Fold } from './split.js';

/** Each keeps a few numbers a row. */
export const MOST_INHERITING_FOLDS = 10;

/** Only l1 leaves the coordinates as they are, and a kink is rounded afresh in each fit. */
export async function warmStartOf(
  { method, problem, header, coordinates: { factors, shifts, penalised, stiff } }: Supervised,
  last: RunState,
  path: RegularizationPath,
): Promise<WarmStart> {
  const { point, memory } = last;
  const { handsOn } = solverTraitsOf(method.name);
  const keepsPoint =
    path.penalty === 'l1' && !method.traits.kinks && header.factors === 0 && isConvergence(last.reason);
  return {
    solver: method.name,
    ...(handsOn && { [handsOn]: (memory as WarmStart)[handsOn] ?? undefined }),
    ...(keepsPoint && {
      point: { ...point, value: point.value - (await problem.penalty.l1At(point.x)) },
      scaling: { factors, shifts, penalised, stiff },
    }),
  };
}

/** Its vectors are held until they are released. */
export const weighedToKeep = (loaded: Loaded, settings: TrainSettings): Promise<Weighed> =>
  inScope(loaded.job, async () => {
    const weighed = await weighForPath(loaded, settings);
    hold(loaded.job, vectorsOf(weighed));
    return weighed;
  });

/** The folds' rows, each weighed when it is first needed. */
export class WeighedFolds {
  private readonly known: { weighed: Weighed; fold: Fold }[] = [];

  constructor(
    private readonly job: Job,
    private readonly folds: Fold[],
  ) {}

  async at(number: number, settings: TrainSettings): Promise<{ weighed: Weighed; fold: Fold }> {
    const { training, held, heldWeights } = this.folds[number];
    return (this.known[number] ??= {
      weighed: await weighedToKeep(training, settings),
      fold: { training, ...hold(this.job, { held: held.fixed(), heldWeights: heldWeights.fixed() }) },
    });
  }

  release(): void {
    this.known.forEach(({ weighed, fold }) =>
      release(this.job, [vectorsOf(weighed), fold.held, fold.heldWeights]),
    );
  }
}
