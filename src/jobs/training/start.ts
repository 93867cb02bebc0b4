/** Where a fit starts: with every row at one score and factors at noise, or at a model that was given. */
import type { Problem } from '../../minimizer/state.js';
import { warning } from '../../events.js';
import type { BatchLoss } from '../../objectives/batch.js';
import { factorNoise } from '../../objectives/factorization.js';
import type { Point } from '../../objectives/point.js';
import { coordinatesOf, type Coordinates } from '../../objectives/scaling.js';
import type { DistVec } from '../../vector/dist-vec.js';
import { VectorSpace } from '../../vector/space.js';
import { placesIn } from '../../vector/stacks.js';
import type { Loaded } from './loading.js';
import { ontoBounds } from './penalty.js';
import { TRAIN_SETTINGS, type TrainSettings } from './settings.js';

/** The size, at the start, of each of a row's factor sums. */
const FACTOR_NOISE = 0.3;
/** Where the loss is this many times that of no model at all, Newton's method finds no curvature. */
const HOPELESS = 30;

/** What each of the two scores of a softmax over two classes counts for in the one that is stored. */
export const signsOf = (pair: DistVec) => placesIn(pair).select(1, -1);

interface Terms {
  coordinates: Coordinates;
  curvature: number;
  firstScore: number;
  /** Where the last fit ended, if this one can go on from there. */
  evaluated?: Point;
  /** The loss by which a hopeless model is dropped, if one should be. */
  judge?: BatchLoss;
}

async function isHopeless(start: DistVec, { coordinates, firstScore, judge }: Terms): Promise<boolean> {
  if (!judge) return false;
  const scores = judge.batch.data.scores(start, coordinates);
  const [[given], [cold]] = await Promise.all([
    judge.mean(scores),
    judge.mean(scores.filledWith(firstScore)),
  ]);
  return !(given - cold <= HOPELESS * Math.abs(cold));
}

export async function startsOf(
  { job, shards, goal, shape: { factors, precision }, datasets: [data], init }: Loaded,
  settings: TrainSettings,
  terms: Terms,
): Promise<Pick<Problem, 'start' | 'evaluated' | 'origin'>> {
  const { coordinates, curvature, firstScore, evaluated } = terms;
  const zeros = new VectorSpace(job, {
    ...data.featureLayout,
    stride: goal.outputs + factors,
    precision,
  }).zeros();
  const level = zeros.indices().select(0, firstScore * Math.sqrt(curvature));
  const noiseSize = FACTOR_NOISE / Math.sqrt(Math.max(1, shards.nonzeros / shards.rows));
  const cold =
    factors > 0
      ? level.plus(
          factorNoise(data, coordinates, zeros, settings.seed ?? TRAIN_SETTINGS.seed.default, noiseSize),
        )
      : level;
  const origin = settings.tolerance === undefined ? undefined : cold;
  if (evaluated) return { start: evaluated.x, evaluated, origin };
  if (!init) return { start: cold };

  const given = ontoBounds(init, settings);
  const weights = goal.outputs === 2 ? given.times(signsOf(zeros)).times(0.5) : given;
  const start = zeros.plus(await coordinatesOf(data, coordinates, weights));
  if (settings.maxIterations === 0 || !(await isHopeless(start, terms))) return { start, origin };
  job.emit(warning('the model to start from is far worse on this data than none, so it is not used'));
  return { start: cold };
}
