/** What each fold's fit hands on to its fit at the next value of a path, beside its weights. */
import type { RunState } from '../../minimizer/run.js';
import type { Memory } from '../../minimizer/solvers/newton.js';
import type { Job } from '../../runtime/driver/job.js';
import { hold, release } from '../../vector/saved.js';
import type { TrainSettings } from '../training/settings.js';
import type { Legacy, Supervised } from '../training/supervised.js';
import { vectorsOf, weigh, type Weighed } from '../training/weighing.js';
import { inScope } from './fitting.js';
import type { Path } from './settings.js';
import type { Fold } from './split.js';

/** Each keeps a few numbers a row. */
export const MOST_INHERITING_FOLDS = 10;

/** Only l1 leaves the coordinates as they are, and a kink is rounded afresh in each fit. */
export async function legacyOf(
  { method, problem, header }: Supervised,
  last: RunState,
  path: Path,
): Promise<Legacy> {
  const { point, result, memory } = last;
  const keepsPoint =
    path.penalty === 'l1' && !method.traits.kinks && header.factors === 0 && result.x === point.x;
  return {
    solver: method.name,
    ...(method.name === 'newton' && { curvature: (memory as Memory).curvature }),
    ...(keepsPoint && { point: { ...point, value: point.value - (await problem.penalty.l1At(point.x)) } }),
  };
}

/** The folds' rows, each weighed when it is first needed. */
export class WeighedFolds {
  private readonly known: Weighed[] = [];

  constructor(
    private readonly job: Job,
    private readonly folds: Fold[],
  ) {}

  async at(number: number, settings: TrainSettings): Promise<Weighed> {
    return (this.known[number] ??= await inScope(this.job, async () => {
      const weighed = await weigh(this.folds[number].training, settings);
      hold(this.job, vectorsOf(weighed));
      return weighed;
    }));
  }

  release(): void {
    this.known.forEach((weighed) => release(this.job, vectorsOf(weighed)));
  }
}
