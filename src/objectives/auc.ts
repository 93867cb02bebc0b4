import type { CountPairs, PairCounts, SampleScores } from '../../actors/examples/ranks.js';
import type { Value } from '../runtime/driver/lineage.js';
import type { Dataset } from '../data/dataset.js';

const SAMPLES_A_BAND = 64;

/**
 * The chance that a row of the larger class scores above one of the smaller, a tie counting half; undefined without rows
 * of both. `judged` is the persisted result of judging the rows.
 */
export async function areaUnderCurve({ job, examples, exampleLayout }: Dataset, judged: Value) {
  const { blocks: bands, length: rows } = exampleLayout;
  const samples = Float64Array.from(
    (
      await job.collect<SampleScores, number[]>(examples, { type: 'sample', judged, count: SAMPLES_A_BAND })
    ).flat(),
  ).sort();
  const edges = Array.from(
    { length: bands - 1 },
    (_, i) => samples.at(Math.floor(((i + 1) * samples.length) / bands)) ?? 0,
  );
  const counts = await job.collect<CountPairs, PairCounts>(examples, {
    type: 'count-pairs',
    judged,
    edges,
    rows,
  });

  let [negatives, positives, pairs] = [0, 0, 0];
  for (const band of counts) {
    pairs += band.pairs + band.positives * negatives;
    negatives += band.negatives;
    positives += band.positives;
  }
  return negatives > 0 && positives > 0 ? pairs / negatives / positives : undefined;
}
