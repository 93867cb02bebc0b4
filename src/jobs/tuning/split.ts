import {
  foldAt,
  heldAmong,
  type CountStrata,
  type DealFolds,
  type Division,
} from '../../../actors/examples/folds.js';
import { InputError } from '../../errors.js';
import { warning } from '../../events.js';
import { sum } from '../../kernels/arrays.js';
import type { DistVec } from '../../vector/dist-vec.js';
import type { Loaded } from '../training/loading.js';
import { TRAIN_SETTINGS, type TrainSettings } from '../training/settings.js';

/** The data with some of its rows held out. They stay on the grid, with a weight of 0. */
export interface Fold {
  training: Loaded;
  /** 1 for each row that is held out, and 0 for the others. */
  held: DistVec;
  /** The user's weights of those rows, and 0 for the others. */
  heldWeights: DistVec;
}

export function divisionOf({ folds, holdout }: TrainSettings): Division | undefined {
  if (folds !== undefined) return { folds };
  return holdout === undefined ? undefined : { holdout };
}

function checkSize(name: string, rows: number, division: Division): void {
  if ('folds' in division) {
    if (division.folds <= rows) return;
    throw new InputError(`${name} has ${rows} rows, which is too few for ${division.folds} folds`);
  }
  const held = heldAmong(rows, division.holdout);
  if (held > 0 && held < rows) return;
  throw new InputError(
    `a hold-out of ${division.holdout} takes ${held === 0 ? 'none' : 'all'} of the ${rows} rows of ${name}`,
  );
}

/** A class that lies wholly in one fold is missing from the rows that the fold's model is fitted to. */
function checkClasses(
  { job, shards, goal }: Loaded,
  classes: number[],
  sizes: number[],
  division: Division,
): void {
  let first = 0;
  const missed = [...(goal.names ?? classes)].filter((_, k) => {
    const [from, to] = [first, (first += sizes[k])];
    let place = from;
    while (place < to && foldAt(place, division) === Math.max(0, foldAt(from, division))) place++;
    return from < to && place === to;
  });
  if (missed.length === 0) return;
  const others = missed.length > 1 ? `, like ${missed.length - 1} more,` : '';
  const cause = `the class ${missed[0]}${others} has so few rows that all are held out at once`;
  if (sizes.filter(Boolean).length === 2)
    throw new InputError(`in ${shards.name} ${cause}, which leaves one class to train on`);
  job.emit(warning(`${cause}; a model that has never seen it is measured on it`));
}

/** Deals the rows into folds that differ by at most one row, in all and in each class. A hold-out is one fold. */
export async function split(
  loaded: Loaded,
  division: Division,
  seed = TRAIN_SETTINGS.seed.default,
): Promise<Fold[]> {
  const { job, goal, shards } = loaded;
  const [data] = loaded.datasets;
  const weights = loaded.rowWeights?.[0].persist() ?? data.labels.filledWith(1);
  if (goal.classes) data.classTargets(goal.classes).persist();
  // Measurements are one stratum. A row of no weight is in none, so the others fall as they would without it.
  const strata = {
    labels: weights.select(goal.classes ? data.labels : 0, Infinity).toValue(),
    classes: goal.classes ?? [0],
  };
  const counts = await job.collect<CountStrata, Float64Array>(data.examples, {
    type: 'count-strata',
    ...strata,
  });
  const width = strata.classes.length;
  const before = new Float64Array((counts.length + 1) * width);
  for (let at = 0; at < counts.length * width; at++)
    before[at + width] = before[at] + counts[Math.floor(at / width)][at % width];
  const sizes = [...before.subarray(-width)];
  checkSize(shards.name, sum(sizes), division);
  if (goal.classes) checkClasses(loaded, goal.classes, sizes, division);

  const message = { type: 'deal-folds', ...strata, before, division, seed } as const;
  const numbers = data.overExamples(job.define<DealFolds>(data.examples, message)).persist();
  return Array.from({ length: 'folds' in division ? division.folds : 1 }, (_, fold) => {
    const held = numbers.equalTo(fold);
    return {
      training: { ...loaded, rowWeights: [held.select(0, weights)] },
      held,
      heldWeights: held.select(weights, 0),
    };
  });
}
