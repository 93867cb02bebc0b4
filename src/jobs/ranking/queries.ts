import type { Query } from '../../../actors/ranking/best-items.js';
import type { Input } from '../../formats/input.js';
import { itemListsIn, type Catalogue, type ItemLists, type ModelIndex } from '../../formats/model-file.js';
import { weightsOnGrid } from '../../models/on-grid.js';
import { parseGrid } from '../../data/grid.js';
import type { Source } from '../../runtime/actor.js';
import type { Job } from '../../runtime/driver/job.js';
import type { Draft } from '../../runtime/driver/lineage.js';
import { groupName } from '../../runtime/group.js';

const USERS_A_QUERY = 256;
const USUAL_GRID = '8x1';

export interface Ranker {
  job: Job;
  input: Input;
  source: Source;
  index: ModelIndex;
  catalogue: Catalogue;
  grid?: string;
}

/** For users in ascending order. */
export async function itemsOf(lists: ItemLists, users: number[]): Promise<number[][]> {
  const { starts } = lists;
  const first = starts[users[0]];
  const all = await lists.read(first, starts[users[users.length - 1] + 1]);
  return users.map((user) => Array.from(all.subarray(starts[user] - first, starts[user + 1] - first)));
}

/** Shares the users among the example partitions, a round at a time, and yields each query's answer in order. */
export async function* inQueries<T>(
  { job, input, source, index, catalogue, grid = USUAL_GRID }: Ranker,
  askers: number[],
  top: number,
  ask: (group: string, partition: number, query: Draft<Query>) => Promise<T>,
): AsyncGenerator<T> {
  const [partitions, blocks] = parseGrid(grid);
  const { features, stride } = index.header;
  const layout = { role: 'features', length: features + 1, blocks, stride, precision: 'f64' } as const;
  const weights = weightsOnGrid(job, source, index, layout).persist().toValue();
  const shared = {
    weights,
    blocks,
    stride,
    top,
    users: catalogue.users.ends.length,
    items: catalogue.items.ends.length,
  };
  const group = groupName('examples', 'data', partitions);
  const lists = itemListsIn(input, index, catalogue);
  for (let at = 0; at < askers.length;) {
    const queries: Draft<Query>[] = [];
    while (queries.length < partitions && at < askers.length) {
      const some = askers.slice(at, (at += USERS_A_QUERY));
      const had = await itemsOf(lists, some);
      queries.push({ ...shared, askers: some.map((user, k) => ({ user, had: had[k] })) });
    }
    yield* await Promise.all(queries.map((query, partition) => ask(group, partition, query)));
  }
}
