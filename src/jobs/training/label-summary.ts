/** Where measured labels lie, and how widely. */
import { sum } from '../../kernels/arrays.js';
import type { LabelSummary } from '../../losses/loss.js';
import type { Batch } from '../../objectives/batch.js';
import type { DistVec } from '../../vector/dist-vec.js';
import { weightedMedian } from '../../vector/median.js';

type Labels = Pick<Batch, 'targets' | 'rowWeights'>;

export async function meanSummary(batches: Batch[]): Promise<LabelSummary> {
  const meanOf = async (term: (targets: DistVec) => DistVec) => {
    const sums = batches.map(({ targets, rowWeights }) =>
      rowWeights.select(term(targets), 0).dot(rowWeights),
    );
    return sum(await Promise.all(sums)) / sum(batches.map((batch) => batch.totalWeight));
  };
  const centre = await meanOf((targets) => targets);
  return { centre, spread: (await meanOf((targets) => targets.minus(centre).abs())) || 1 };
}

/** The spread is the median distance from the median: of the labels that differ from it, if most do not. */
export async function medianSummary(batches: Labels[]): Promise<LabelSummary> {
  const centre = (await weightedMedian(batches.map(({ targets, rowWeights }) => [targets, rowWeights]))) ?? 0;
  const distances = batches.map(({ targets }) => targets.minus(centre).abs());
  const medianBy = (weightsOf: (batch: Labels, distance: DistVec) => DistVec) =>
    weightedMedian(batches.map((batch, b) => [distances[b], weightsOf(batch, distances[b])]));
  const spread =
    (await medianBy(({ rowWeights }) => rowWeights)) ||
    (await medianBy(({ rowWeights }, distance) => distance.select(rowWeights, 0)));
  return { centre, spread: spread || Math.abs(centre) || 1 };
}
