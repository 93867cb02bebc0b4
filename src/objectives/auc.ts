import type { CountPairs, PairCounts, Rank, Sample } from '../../actors/examples/ranks.js';
import type { DistVec } from '../vector/dist-vec.js';
import type { Dataset } from './data/dataset.js';

const SAMPLES_A_BAND = 64;

/**
 * The chance that a row with target +1 scores above one with target −1, a tie counting half; undefined without rows
 * of both. Rows with other targets are left out.
 */
export async function areaUnderCurve(
  { job, examples, exampleLayout }: Dataset,
  scores: DistVec,
  targets: DistVec,
) {
  const { length, blocks: bands } = exampleLayout;
  const ranked = job.persist(
    job.define<Rank>(examples, { type: 'rank', scores: scores.toValue(), targets: targets.toValue() }),
  );
  const every = Math.ceil(length / bands / SAMPLES_A_BAND);
  const samples = Float64Array.from(
    (await job.collect<Sample, number[]>(examples, { type: 'sample', ranked, every })).flat(),
  ).sort();
  const edges = Array.from(
    { length: bands - 1 },
    (_, i) => samples.at(Math.floor(((i + 1) * samples.length) / bands)) ?? 0,
  );
  const counts = await job.collect<CountPairs, PairCounts>(examples, { type: 'count-pairs', ranked, edges });
  job.unpersist(ranked);

  let [negatives, positives, pairs] = [0, 0, 0];
  for (const band of counts) {
    pairs += band.pairs + band.positives * negatives;
    negatives += band.negatives;
    positives += band.positives;
  }
  return negatives > 0 && positives > 0 ? pairs / negatives / positives : undefined;
}
