/** Features are numbered by the indices that are in use, where few of those up to the largest are. */
import type { IndicesInUse, Renumber } from '../../actors/shard/rows.js';
import { concatenated, sortedDistinct, sum } from '../kernels/arrays.js';
import { allocatePlain } from '../kernels/typed-arrays.js';
import type { Job } from '../runtime/driver/job.js';
import type { Shards } from './parsed.js';
import { shareSchema } from './shard-group.js';

/** Up to this many indices cost too little to be worth a pass. */
const FEW_INDICES = 1 << 20;
/** Nor is it worth one where the data is so many times the size of the weights. */
const ENTRIES_A_WEIGHT = 4;
const LEAST_MERGE = 1 << 20;

/** Ascending, and with the largest even if all its values are 0. */
async function indicesInUse({ readers, value, largestIndex }: Shards): Promise<Uint32Array> {
  let [runs, pending] = [[Uint32Array.of(largestIndex)] as Uint32Array[], 0];
  const merge = () => {
    [runs, pending] = [[sortedDistinct(concatenated(Uint32Array, runs, allocatePlain))], 0];
    return runs[0];
  };
  for await (const run of readers.answers<IndicesInUse, Uint32Array>({
    type: 'indices-in-use',
    shards: value,
  })) {
    runs.push(run);
    if ((pending += run.length) > Math.max(LEAST_MERGE, runs[0].length)) merge();
  }
  return merge();
}

/** The rows with feature k + 1 in place of `indices[k]`, and without the entries that have any other. */
export async function renumbered(job: Job, shards: Shards, indices: Uint32Array): Promise<Shards> {
  const message = { type: 'renumber', shards: shards.value, indices: shareSchema(job, { indices }) } as const;
  const { value, summaries } = await shards.readers.attempt<Renumber, { nonzeros: number }>(message);
  job.unpersist(shards.value);
  const nonzeros = sum(summaries.map((each) => each.nonzeros));
  return {
    ...shards,
    value,
    indices,
    nonzeros,
    unseenEntries: shards.nonzeros - nonzeros,
    largestIndex: indices.length,
    sawIndexZero: false,
  };
}

/** For a model of `stride` weights a feature. */
export async function compacted(job: Job, shards: Shards, stride: number): Promise<Shards> {
  const { largestIndex, nonzeros, table, generator } = shards;
  if (
    table ||
    generator ||
    largestIndex <= FEW_INDICES ||
    ENTRIES_A_WEIGHT * largestIndex * stride <= nonzeros
  )
    return shards;
  const indices = await indicesInUse(shards);
  return 2 * indices.length <= largestIndex ? renumbered(job, shards, indices) : shards;
}
