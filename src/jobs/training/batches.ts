import { InputError } from '../../errors.js';
import type { Batch } from '../../objectives/batch.js';
import type { Dataset } from '../../objectives/data/dataset.js';
import type { DistVec } from '../../vector/dist-vec.js';
import type { TrainSettings } from './settings.js';

export interface Weighting {
  classes: number[] | null;
  classWeights?: TrainSettings['classWeights'];
  rowWeights?: ArrayLike<number>;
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

const sum = (values: number[]) => values.reduce((total, value) => total + value, 0);

async function classTotals(datasets: Dataset[], weights: DistVec[], classes: number[]): Promise<number[]> {
  const ofClass = (label: number) =>
    Promise.all(datasets.map(({ labels }, b) => labels.equalTo(label).dot(weights[b])));
  return (await Promise.all(classes.map(ofClass))).map(sum);
}

async function classFactors(
  datasets: Dataset[],
  weights: DistVec[],
  { classes, classWeights }: Weighting,
): Promise<number[]> {
  if (!classes) throw new InputError('class weights need a loss that has classes');
  if (classWeights === 'balanced') {
    const totals = await classTotals(datasets, weights, classes);
    return totals.map((total) => (total > 0 ? sum(totals) / (classes.length * total) : 0));
  }
  const factors = classes.map(() => 1);
  for (const [label, factor] of Object.entries(classWeights ?? {})) {
    const at = label.trim() === '' ? -1 : classes.indexOf(Number(label));
    if (at < 0)
      throw new InputError(
        `there is a weight for the class ${JSON.stringify(label)}, but the classes are ${classes.join(', ')}`,
      );
    factors[at] = factor;
  }
  return factors;
}

/** Gives each batch its targets and its rows' weights. */
export async function weighBatches(datasets: Dataset[], weighting: Weighting): Promise<Batch[]> {
  const { classes, classWeights, rowWeights } = weighting;
  let weights = datasets.map((data) => (rowWeights ? data.fromRows(rowWeights) : data.labels.filledWith(1)));
  if (classWeights) {
    const factors = await classFactors(datasets, weights, weighting);
    const factorOf = ({ labels }: Dataset) =>
      factors.reduce(
        (chosen, factor, k) => labels.equalTo(classes?.[k] ?? NaN).select(factor, chosen),
        labels.filledWith(0),
      );
    weights = weights.map((each, b) => each.times(factorOf(datasets[b])));
  }
  const batches = datasets.map((data, b) => ({
    data,
    targets: classes ? data.labels.equalTo(classes[1]).select(1, -1).persist() : data.labels,
    rowWeights: weights[b].persist(),
  }));
  const kept = batches.map((batch) => batch.rowWeights);
  const isWeighted = classWeights !== undefined || rowWeights !== undefined;
  const totals = await Promise.all(
    kept.map((each) => (isWeighted ? each.aggregate('sum') : Promise.resolve(each.length))),
  );
  if (!totals.every((total) => total > 0 && total < Infinity)) {
    throw new InputError(
      `the weights of the rows${batches.length > 1 ? ' of a batch' : ''} do not add up to a positive, finite number`,
    );
  }
  if (
    classes &&
    isWeighted &&
    (await classTotals(datasets, kept, classes)).filter((total) => total > 0).length < 2
  ) {
    throw new InputError('only one class has any weight');
  }
  return batches.map((batch, b) => ({ ...batch, totalWeight: totals[b] }));
}
