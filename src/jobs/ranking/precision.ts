import type { CountWanted } from '../../../actors/ranking/best-items.js';
import { InputError } from '../../errors.js';
import type { DialectOptions } from '../../formats/tables/options.js';
import type { DataSource } from '../../objectives/data/shards.js';
import { inQueries, type Ranker } from './queries.js';
import { itemsByUser, readTable } from './tables.js';

const TOP = 10;

/** Over the model's users who are in the data, the share of their ten recommendations that the data gives them. */
export async function rankingMetrics(ranker: Ranker, data: DataSource[], options: DialectOptions) {
  const { job, catalogue } = ranker;
  const { name, pairs } = await readTable(data, job, options);
  const held = itemsByUser(catalogue, pairs);
  if (held.size === 0) throw new InputError(`${name} has none of the model's users`);
  const counts = inQueries(ranker, [...held.keys()], TOP, (group, partition, query) => {
    const wanted = query.askers.map(({ user }) => [...(held.get(user) ?? [])]);
    return job.ask<CountWanted, number>(group, partition, { type: 'count-wanted', query, wanted });
  });
  let hits = 0;
  for await (const count of counts) hits += count;
  return { rows: pairs.length, users: held.size, precisionAt10: hits / (TOP * held.size) };
}
