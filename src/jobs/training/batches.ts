import { InputError } from '../../errors.js';
import { tidy } from '../../formats/cells.js';
import { sum } from '../../kernels/arrays.js';
import type { Batch } from '../../objectives/batch.js';
import type { Dataset } from '../../data/dataset.js';
import { DistVec } from '../../vector/dist-vec.js';
import { placesIn } from '../../vector/stacks.js';
import type { LearningTask } from './labels.js';
import type { TrainSettings } from './settings.js';

export interface Weighting {
  classWeights?: TrainSettings['classWeights'];
  /** For each batch. */
  rowWeights?: DistVec[];
  /** Whether rows have lists of labels, which carry weights too. */
  hasLists?: boolean;
}

export function checkRowWeights(rowWeights: ArrayLike<number>, rows: number): void {
  if (rowWeights.length !== rows)
    throw new InputError(`there are ${rowWeights.length} row weights for ${rows} rows`);
  for (let row = 0; row < rows; row++) {
    const weight = rowWeights[row];
    if (!(Number.isFinite(weight) && weight >= 0)) {
      throw new InputError(
        `the weight of row ${row + 1} is ${weight}; weights must be finite and not negative`,
      );
    }
  }
}

/** A row with several labels counts under its first. */
async function classTotals(datasets: Dataset[], weights: DistVec[], classes: number[]): Promise<number[]> {
  const totals = await DistVec.dots(
    classes.flatMap((label) =>
      datasets.map(({ labels }, b): [DistVec, DistVec] => [labels.equalTo(label), weights[b]]),
    ),
  );
  return classes.map((_, k) => sum(totals.slice(k * datasets.length, (k + 1) * datasets.length)));
}

async function classFactors(
  datasets: Dataset[],
  weights: DistVec[],
  classes: number[],
  given: NonNullable<Weighting['classWeights']>,
  names: LearningTask['names'],
) {
  if (given === 'balanced') {
    const totals = await classTotals(datasets, weights, classes);
    return totals.map((total) => (total > 0 ? sum(totals) / (classes.length * total) : 0));
  }
  const factors = classes.map(() => 1);
  for (const [label, factor] of Object.entries(given)) {
    const at = names ? names.indexOf(tidy(label)) : label.trim() === '' ? -1 : classes.indexOf(Number(label));
    if (at < 0)
      throw new InputError(
        `there is a weight for the class ${JSON.stringify(label)}, but the classes are ${(names ?? classes).join(', ')}`,
      );
    factors[at] = factor;
  }
  return factors;
}

function targetsOf(data: Dataset, { traits, classes, outputs }: LearningTask): DistVec {
  if (!classes) return data.offsets ? data.labels.dividedBy(data.offsets.exp()) : data.labels;
  if (outputs === 1) return data.labels.equalTo(classes[1]).select(1, -1);
  return traits.couplesScores ? data.classTargets(classes) : data.classTargets(classes).select(1, -1);
}

/** Whether the first and the last class that have any weight differ. Every label of a list counts. */
async function weighsTwoClasses(datasets: Dataset[], weights: DistVec[], classes: number[]) {
  const ends = await Promise.all(
    datasets.map((data, b) => {
      const stack = data.classTargets(classes).times(weights[b]);
      const places = placesIn(stack);
      return Promise.all([
        stack.select(places, Infinity).aggregate('min'),
        stack.select(places, -Infinity).aggregate('max'),
      ]);
    }),
  );
  return Math.min(...ends.map(([first]) => first)) < Math.max(...ends.map(([, last]) => last));
}

/**
 * Gives each batch its targets and its rows' weights. A deviance of y from E·exp(s) is E^(2−p) times that of y/E from
 * exp(s), so an exposure E goes into those two, and no solver needs to know of it.
 */
export async function weighBatches(
  datasets: Dataset[],
  goal: LearningTask,
  { classWeights, rowWeights, hasLists }: Weighting = {},
): Promise<Batch[]> {
  const { classes, traits, spec } = goal;
  const targets = datasets.map((data) => targetsOf(data, goal).persist());
  let weights = rowWeights ?? datasets.map((data) => data.labels.filledWith(1));
  let ofClasses: DistVec[] = [];
  if (classWeights) {
    if (!classes) throw new InputError('class weights need a loss that has classes');
    const factors = await classFactors(datasets, weights, classes, classWeights, goal.names);
    const factorOf = ({ labels }: Dataset) =>
      factors.reduce(
        (chosen, factor, k) => labels.equalTo(classes[k]).select(factor, chosen),
        labels.filledWith(0),
      );
    ofClasses = datasets.map(factorOf);
    weights = weights.map((each, b) => each.times(ofClasses[b]));
  }
  const totalsOf = (all: DistVec[], isWeighted: boolean) =>
    Promise.all(all.map((each) => (isWeighted ? each.aggregate('sum') : Promise.resolve(each.length))));
  const isWeighted = classWeights !== undefined || rowWeights !== undefined;
  const ofOffsets = datasets.flatMap(
    ({ offsets }) => offsets?.times(2 - (traits.variancePower?.(spec) ?? 2)).exp() ?? [],
  );
  const kept = weights.map((each, b) => (ofOffsets.length > 0 ? each.times(ofOffsets[b]) : each).persist());
  const totals = await totalsOf(kept, isWeighted || ofOffsets.length > 0);
  const given = ofOffsets.length > 0 ? await totalsOf(weights, isWeighted) : totals;
  if (!totals.every((total) => total > 0 && total < Infinity)) {
    throw new InputError(
      `the weights of the rows${kept.length > 1 ? ' of a batch' : ''} do not add up to a positive, finite number`,
    );
  }
  if (classes && (isWeighted || hasLists) && !(await weighsTwoClasses(datasets, kept, classes))) {
    throw new InputError('only one class has any weight');
  }
  return datasets.map((data, b) => ({
    data,
    targets: targets[b],
    rowWeights: kept[b],
    totalWeight: totals[b],
    classWeights: ofClasses.at(b),
    exposure: data.offsets && { factors: ofOffsets[b], scale: totals[b] / given[b] },
  }));
}
