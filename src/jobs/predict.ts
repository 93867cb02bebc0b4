import type { Cluster } from '../cluster/cluster.js';
import type { Model } from '../models/model.js';
import { predictionOf, type Prediction } from '../models/prediction.js';
import type { DataSource } from '../objectives/data/shards.js';
import { offerModel, score, startScoring, type ScoringOptions } from './scoring.js';

const ROWS_A_BATCH = 4096;

/** A prediction for each row, in input order, a batch at a time. The rows need no labels. */
export async function* predict(
  cluster: Cluster,
  model: Model | string,
  data: DataSource | DataSource[],
  options: ScoringOptions = {},
): AsyncGenerator<Prediction[]> {
  const job = startScoring(cluster, options);
  try {
    const { header, scores } = await score(job, await offerModel(job, model), data, options);
    const { stride } = scores;
    for await (const run of scores.runs()) {
      for (let at = 0; at < run.length; at += ROWS_A_BATCH * stride) {
        const rowAt = (row: number) => Array.from(run.subarray(at + row * stride, at + (row + 1) * stride));
        const length = Math.min(ROWS_A_BATCH, (run.length - at) / stride);
        job.signal.throwIfAborted();
        yield Array.from({ length }, (_, row) => predictionOf(header, rowAt(row)));
      }
    }
  } finally {
    await job.close(true);
  }
}
