/** Shares questions about a model's users among the example partitions. */
import type { IndexItems, Query } from '../../../actors/ranking/best-items.js';
import { parseGrid } from '../../data/grid.js';
import { itemListsIn, type ItemLists } from '../../formats/model-file.js';
import type { ModelHeader } from '../../formats/model-layout.js';
import { concatenated, startsOf } from '../../kernels/arrays.js';
import { allocatePlain } from '../../kernels/typed-arrays.js';
import { weightsOnGrid } from '../../models/on-grid.js';
import type { Lists, Question } from '../../ranking/answers.js';
import { rankingOf } from '../../ranking/sides.js';
import type { Job } from '../../runtime/driver/job.js';
import type { Draft } from '../../runtime/driver/lineage.js';
import { groupName } from '../../runtime/group.js';
import type { DistVec } from '../../vector/dist-vec.js';
import { usualBlocks } from '../../vector/layout.js';
import { stackOf } from '../../vector/stacks.js';
import type { OfferedModel } from '../scoring.js';

/** A query has so many users, or fewer if their lists are long. */
const QUERY = { users: 256, entries: 1 << 16 };
const USUAL_PARTITIONS = 32;

export interface Ranker {
  weights: DistVec;
  header: ModelHeader;
  had: ItemLists;
  partitions?: number;
}

export function rankerOf(job: Job, { input, source, index }: OfferedModel, grid?: string): Ranker {
  const { header } = index;
  const { features, stride, precision } = header;
  const [partitions, blocks] =
    grid === undefined ? [undefined, usualBlocks(features * stride)] : parseGrid(grid);
  const layout = { role: 'features', length: features + 1, blocks, stride, precision };
  return {
    weights: weightsOnGrid(job, source, index, layout),
    header,
    had: itemListsIn(input, index),
    partitions,
  };
}

/** For users in ascending order. */
export async function itemsOf(lists: ItemLists, users: Uint32Array): Promise<Lists> {
  const first = lists.starts[users[0]];
  const all = await lists.read(first, lists.starts[users[users.length - 1] + 1]);
  const each = Array.from(users, (user) =>
    all.subarray(lists.starts[user] - first, lists.starts[user + 1] - first),
  );
  return {
    starts: Uint32Array.from(startsOf(each.map(({ length }) => length))),
    items: concatenated(Uint32Array, each, allocatePlain),
  };
}

/** Puts the question for these users, or else as it is, a round at a time. Yields each query's answer in order. */
export async function* inQueries<T>(
  { weights, header, had, partitions = USUAL_PARTITIONS }: Ranker,
  question: Question,
  users: Uint32Array | undefined,
  ask: (group: string, partition: number, query: Draft<Query>) => Promise<T>,
): AsyncGenerator<T> {
  const { job } = weights;
  const model = { stack: stackOf(weights.persist()), ranking: rankingOf(header).ranking };
  const index = job.persist(
    job.define<IndexItems>(groupName('examples', 'index', 1), { type: 'index-items', ...model }),
  );
  const group = groupName('examples', 'data', partitions);
  const put = (own: Question, partition: number) => ask(group, partition, { ...model, index, question: own });
  if (!users) return void (yield await put(question, 0));
  const size = Math.min(QUERY.users, Math.ceil(QUERY.entries / question.top));
  for (let at = 0; at < users.length;) {
    const round: Uint32Array[] = [];
    while (round.length < partitions && at < users.length) round.push(users.slice(at, (at += size)));
    const lists = await Promise.all(round.map((some) => itemsOf(had, some)));
    yield* await Promise.all(round.map((about, k) => put({ ...question, about, had: lists[k] }, k)));
  }
}
