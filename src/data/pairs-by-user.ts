import { sharesOf } from '../../actors/shard/deal.js';
import type { GroupByUser, SomePairs, SortPairs } from '../../actors/shard/pairs.js';
import type { ItemLists } from '../formats/model-file.js';
import { concatenated, startsOf } from '../kernels/arrays.js';
import { allocatePlain } from '../kernels/typed-arrays.js';
import type { Job } from '../runtime/driver/job.js';
import type { Value } from '../runtime/driver/lineage.js';
import { firstRowsOf, ShardGroup } from './shard-group.js';

/** Every shard sends a message to each range of users, so there are no more ranges than this. */
const MOST_RANGES = 64;
const PAIRS_A_READ = 1 << 18;

/** Each known user's different items, ascending, on the shards. An unknown item follows the last known one. */
export class PairsByUser implements ItemLists {
  readonly starts: Float64Array;

  private constructor(
    private readonly job: Job,
    readonly spread: { shards: Value; group: string; firstRows: number[] },
    readonly counts: Uint32Array,
  ) {
    this.starts = startsOf(counts);
  }

  /** In place of the numbered pairs. */
  static async of(
    { job, name: shards, fileOf }: ShardGroup,
    pairs: Value,
    users: number,
  ): Promise<PairsByUser> {
    const ranges = Math.max(1, Math.min(MOST_RANGES, fileOf.length, users));
    const sorted = job.define<SortPairs>(shards, { type: 'sort-pairs', pairs, users, ranges });
    const group = new ShardGroup(job, new Array<number>(ranges).fill(0), String);
    const { value, summaries } = await group.attempt<GroupByUser, { counts: Uint32Array }>({
      type: 'group-by-user',
      sorted,
      shards,
      users,
    });
    job.unpersist(pairs);
    const counts = concatenated(
      Uint32Array,
      summaries.map((each) => each.counts),
      allocatePlain,
    );
    const firstRows = firstRowsOf(
      summaries.map((each) => ({ rows: each.counts.reduce((a, b) => a + b, 0) })),
    );
    return new PairsByUser(job, { shards: value, group: group.name, firstRows }, counts);
  }

  get size(): number {
    return this.starts[this.counts.length];
  }

  async read(start: number, end: number): Promise<Uint32Array> {
    const { shards, group, firstRows } = this.spread;
    const ask = ({ index, from, to }: ReturnType<typeof sharesOf>[0]) =>
      this.job.ask<SomePairs, { items: Uint32Array }>(group, index, {
        type: 'pairs',
        shards,
        from,
        to,
        withUsers: false,
      });
    const pieces = await Promise.all(sharesOf(firstRows, start, end).map(ask));
    return concatenated(
      Uint32Array,
      pieces.map(({ items }) => items),
      allocatePlain,
    );
  }

  async *runs(): AsyncGenerator<Uint32Array> {
    for (let at = 0; at < this.size; at += PAIRS_A_READ)
      yield await this.read(at, Math.min(this.size, at + PAIRS_A_READ));
  }
}
