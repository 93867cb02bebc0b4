import type { Query } from '../../../actors/ranking/best-items.js';
import type { Catalogue, ModelIndex } from '../../formats/model-file.js';
import { weightsOnGrid } from '../../models/on-grid.js';
import { parseGrid } from '../../objectives/data/grid.js';
import type { Job } from '../../runtime/driver/job.js';
import type { Draft } from '../../runtime/driver/lineage.js';
import { groupName } from '../../runtime/group.js';
import type { Source } from '../../runtime/protocol.js';

const USERS_A_QUERY = 256;
const USUAL_GRID = '8x1';

export interface Ranker {
  job: Job;
  source: Source;
  index: ModelIndex;
  catalogue: Catalogue;
  grid?: string;
}

/** Shares the users among the example partitions, a round at a time, and yields each query's answer in order. */
export async function* inQueries<T>(
  { job, source, index, catalogue, grid = USUAL_GRID }: Ranker,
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
    users: catalogue.users.length,
    items: catalogue.items.length,
  };
  const group = groupName('examples', 'data', partitions);
  for (let at = 0; at < askers.length;) {
    const round: Promise<T>[] = [];
    while (round.length < partitions && at < askers.length) {
      const some = askers
        .slice(at, (at += USERS_A_QUERY))
        .map((user) => ({ user, had: catalogue.had[user] }));
      round.push(ask(group, round.length, { ...shared, askers: some }));
    }
    yield* await Promise.all(round);
  }
}
