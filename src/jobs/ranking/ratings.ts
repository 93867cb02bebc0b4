/** What a factorization machine on a table of ratings keeps, so that it can recommend. */
import type { PairsOfRows } from '../../../actors/shard/pairs.js';
import { PairsByUser } from '../../data/pairs-by-user.js';
import type { Shards } from '../../data/parsed.js';
import { sidesOf } from '../../ranking/sides.js';
import type { Job } from '../../runtime/driver/job.js';

export interface Rated {
  /** Of the users and of the items, among the encoding's. */
  columns: number[];
  pairs: PairsByUser;
}

/** Each user's items, if the users and the items are the table's only features, and neither is hashed. */
export async function ratedPairsOf(
  job: Job,
  { table, rated, readers, value }: Shards,
): Promise<Rated | undefined> {
  if (!rated || table?.columns.length !== 2) return undefined;
  const columns = rated.map((own) =>
    table.columns.findIndex(({ name, kind }) => name === own && kind === 'category'),
  );
  if (columns.includes(-1)) return undefined;
  const { users, items, firsts } = sidesOf(table, columns);
  const counts = [users.ends.length, items.ends.length];
  const pairs = job.define<PairsOfRows>(readers.name, {
    type: 'pairs-of-rows',
    shards: value,
    firsts,
    counts,
  });
  return { columns, pairs: await PairsByUser.of(readers, pairs, counts[0]) };
}
