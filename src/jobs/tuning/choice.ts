/** Reads a path's table: which value is best, and whether weaker ones are worth their time. */
import { InputError } from '../../errors.js';
import { warning, type Listener } from '../../events.js';
import { sum } from '../../kernels/arrays.js';
import { pool, type FoldMetrics, type HeldOut } from './held-out.js';
import type { RegularizationPath } from './settings.js';

/** An automatic path ends once this many values in a row are clearly past the best. */
const TIMEOUT = 3;
const CLEARLY = 0.01;
/** A loss that falls by less than this share at the end of a path has nothing more to give. */
const LEVEL = 1e-3;

export interface FitStatistics {
  /** Not counting the intercept. For a value of the path, the mean of its folds. */
  nonzeroWeights: number;
  /** These two are totals. */
  iterations: number;
  passes: number;
  /** Whether every fit did. */
  converged: boolean;
}

/** One fold at one value. */
export interface FoldFit extends FitStatistics {
  metrics: FoldMetrics;
}

export interface PathPoint extends HeldOut, FitStatistics {
  /** Of the penalty. */
  value: number;
}

export const pointOf = (value: number, fits: FoldFit[]): PathPoint => ({
  value,
  ...pool(fits.map((fit) => fit.metrics)),
  nonzeroWeights: sum(fits.map((fit) => fit.nonzeroWeights)) / fits.length,
  iterations: sum(fits.map((fit) => fit.iterations)),
  passes: sum(fits.map((fit) => fit.passes)),
  converged: fits.every((fit) => fit.converged),
});

/** Lower is better. */
function costOf(point: PathPoint, metric: RegularizationPath['metric']): number {
  const figure = point[metric];
  if (figure === undefined)
    throw new InputError(
      `there is no ${metric}, since no fold holds both classes; hold out more rows at once`,
    );
  return metric === 'accuracy' || metric === 'auc' ? -figure : figure;
}

/** Of equals, the first, which has the strongest penalty. */
const leastCostly = (points: PathPoint[], metric: RegularizationPath['metric']) =>
  points.reduce((best, point) => (costOf(point, metric) < costOf(best, metric) ? point : best), points[0]);

export function isPastTheBest(points: PathPoint[], { metric, values }: RegularizationPath): boolean {
  const [best, { loss, standardErrors }] = [leastCostly(points, metric), leastCostly(points, 'loss')];
  const margin = Math.max(standardErrors?.loss ?? 0, CLEARLY * Math.abs(loss));
  return !values && points.slice(-TIMEOUT).every((point) => point !== best && point.loss > loss + margin);
}

export function choose(
  points: PathPoint[],
  { penalty, metric, values, oneStandardError }: RegularizationPath,
  emit: Listener,
): PathPoint {
  const best = leastCostly(points, metric);
  const within = costOf(best, metric) + (oneStandardError ? (best.standardErrors?.[metric] ?? 0) : 0);
  const chosen = points.find((point) => costOf(point, metric) <= within) ?? best;
  const neighbour = best === points[0] ? points.at(1) : best === points.at(-1) ? points.at(-2) : undefined;
  if (neighbour && best.value > 0 && neighbour.loss - best.loss > LEVEL * Math.abs(best.loss)) {
    const end = best === points[0] ? 'strongest' : 'weakest';
    const advice =
      end === 'strongest' && !values ? 'the features may say nothing of the labels' : 'list values beyond it';
    const message = `the best ${penalty}, ${best.value}, is the ${end} penalty that was tried; ${advice}`;
    emit(warning(message));
  }
  return chosen;
}
