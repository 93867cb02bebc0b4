import type { CountWanted } from '../../../actors/ranking/best-items.js';
import type { DataSource } from '../../data/files.js';
import { readHeldOutPairs } from '../../data/pairs.js';
import type { RowOptions } from '../../formats/options.js';
import { inQueries, itemsOf, type Ranker } from './queries.js';

const TOP = 10;

/** Over the model's users who are in the data, the share of their ten recommendations that the data gives them. */
export async function rankingMetrics(ranker: Ranker, data: DataSource[], options: RowOptions) {
  const { job, catalogue } = ranker;
  const { rows, pairs } = await readHeldOutPairs(job, data, options, catalogue);
  const askers = [...pairs.counts.keys()].filter((user) => pairs.counts[user] > 0);
  const counts = inQueries(ranker, askers, TOP, async (group, partition, query) => {
    const wanted = await itemsOf(
      pairs,
      query.askers.map(({ user }) => user),
    );
    return job.ask<CountWanted, number>(group, partition, { type: 'count-wanted', query, wanted });
  });
  let hits = 0;
  for await (const count of counts) hits += count;
  return { rows, users: askers.length, precisionAt10: hits / (TOP * askers.length) };
}
