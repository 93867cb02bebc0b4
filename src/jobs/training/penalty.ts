import { interceptMask, type Features } from '../../data/dataset.js';
import { Penalty } from '../../objectives/penalty.js';
import type { Coordinates } from '../../objectives/scaling.js';
import type { DistVec } from '../../vector/dist-vec.js';
import { VectorSpace } from '../../vector/space.js';
import type { Loaded } from './loading.js';
import { overColumns } from './origins.js';
import { TRAIN_SETTINGS, type TrainSettings } from './settings.js';

/** A few roundings, relative to a bound. */
const SLACK = { f32: 2 ** -22, f64: 2 ** -51 };

/** With no penalty named, C = 1. */
export const l2For = ({ c, l1, l2 }: TrainSettings, totalWeight: number) =>
  l2 ?? (c === undefined && l1 !== undefined ? 0 : 1 / ((c ?? TRAIN_SETTINGS.c.default) * totalWeight));

/** The default penalty does not depend on the unit of a label or of a date. */
const isDefault = ({ isOfOldFormat }: Loaded, { c, l1, l2 }: TrainSettings) =>
  !isOfOldFormat && (c ?? l1 ?? l2) === undefined;

/** For ratings, in place of 1 / C: about the best on real tables, in the ratings' standard deviations. */
const RIDGE_OF_RATINGS = 13;

/** `unit` is the loss's own. The squares of factors have the labels' unit, where those of weights have its square. */
export function l2InUnits(
  loaded: Loaded,
  settings: TrainSettings,
  totalWeight: number,
  spread: number,
  unit = 1,
): number {
  const [l2, { shards, goal }] = [l2For(settings, totalWeight), loaded];
  if (!isDefault(loaded, settings)) return l2;
  if (shards.rated && goal.traits.isQuadratic) return l2 * RIDGE_OF_RATINGS * spread;
  return l2 * unit;
}

/** The features that the penalty takes in units of their standard deviations. */
export function standardizedIn(loaded: Loaded, settings: TrainSettings): 'all' | 'dates' | 'none' {
  if (settings.standardize) return 'all';
  const hasDates = loaded.shape.table?.columns.some(({ kind }) => kind === 'date');
  return hasDates && isDefault(loaded, settings) ? 'dates' : 'none';
}

/** 1 for each feature that is a date. */
export const dateMask = ({ shape: { table }, datasets: [data] }: Loaded) =>
  table
    ? overColumns(
        data,
        table,
        table.columns.map(({ kind }) => Number(kind === 'date')),
      )
    : 0;

/** The penalties and bounds on the weights, in the solver's coordinates. */
export function penaltyFor(
  data: Features,
  { factors, penalised }: Pick<Coordinates, 'factors' | 'penalised'>,
  settings: TrainSettings,
  l2: number,
  l1Factors: DistVec | number = 1,
): Penalty {
  const { l1, lower, upper, precision = TRAIN_SETTINGS.precision.default } = settings;
  // A bound has the solver's precision, so that a weight can lie exactly on it.
  const zeros = new VectorSpace(data.job, { ...data.featureLayout, precision }).zeros();
  const bounded = interceptMask(data).select(0, factors);
  // It lies a little outside, so that `withinBounds` puts such a weight exactly on the user's bound.
  const widened = (bound: number, side: number) =>
    bound + Math.sign(side) * SLACK[precision] * Math.abs(bound);
  const scaled = (bound: number | undefined, none: number) =>
    bound === undefined
      ? undefined
      : zeros
          .plus(bounded.select(factors.filledWith(widened(bound, none)).dividedBy(factors), none))
          .persist();
  return new Penalty({
    l1: l1 ? penalised.times(l1).times(l1Factors).persist() : undefined,
    l2: l2 > 0 ? penalised.times(penalised).times(l2) : undefined,
    lower: scaled(lower, -Infinity),
    upper: scaled(upper, Infinity),
  });
}

/** Going back to the user's units may round a weight past its bound. */
export const withinBounds = (data: Features, weights: DistVec, { lower, upper }: TrainSettings) =>
  lower === undefined && upper === undefined
    ? weights
    : weights
        .filledWith(0)
        .plus(interceptMask(data).select(weights, new Penalty({ lower, upper }).clamp(weights)));

/** The solver's bounds lie a little outside the user's. A starting weight on one must reach it, to count as pinned. */
export function ontoBounds(
  weights: DistVec,
  { lower, upper, precision = TRAIN_SETTINGS.precision.default }: TrainSettings,
): DistVec {
  const nudge = weights.abs().times(4 * SLACK[precision]);
  const lowered =
    lower === undefined
      ? weights
      : weights.filledWith(lower).lessThan(weights.minus(nudge)).select(weights, weights.minus(nudge));
  return upper === undefined
    ? lowered
    : weights.plus(nudge).lessThan(upper).select(lowered, weights.plus(nudge));
}
