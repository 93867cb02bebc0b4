import { sharesOf } from '../../actors/shard/deal.js';
import type {
  GroupByUser,
  SomePairs,
  SortPairs,
  SplitPairs,
  UsersSummary,
} from '../../actors/shard/pairs-by-user.js';
import type { ItemLists } from '../formats/model-file.js';
import { concatenated, startsOf, sum } from '../kernels/arrays.js';
import { allocatePlain } from '../kernels/typed-arrays.js';
import type { Value } from '../runtime/driver/lineage.js';
import { firstRowsOf, ShardGroup, type Made } from './shard-group.js';

/** Every shard sends a message to each range of users, so there are no more ranges than this. */
const MOST_RANGES = 64;
const PAIRS_A_READ = 1 << 18;

/** Each known user's different items, ascending, on the shards. Unknown items follow the known ones. */
export class PairsByUser implements ItemLists {
  readonly counts: Uint32Array;
  readonly starts: Float64Array;
  readonly spread: { shards: Value; group: string; firstRows: number[] };
  /** The geometric mean of the weights that are not 0. It is NaN if there are none. */
  readonly typicalWeight: number;

  private constructor(
    private readonly group: ShardGroup,
    { value, summaries }: Made<UsersSummary>,
  ) {
    const counts = summaries.map((each) => each.counts);
    this.counts = concatenated(Uint32Array, counts, allocatePlain);
    this.starts = startsOf(this.counts);
    const firstRows = firstRowsOf(counts.map((each) => ({ rows: each.reduce((a, b) => a + b, 0) })));
    this.spread = { shards: value, group: group.name, firstRows };
    const totalOf = (name: 'weighted' | 'logarithms') => sum(summaries.map((each) => each[name]));
    this.typicalWeight = Math.exp(totalOf('logarithms') / totalOf('weighted'));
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
    const made = await group.attempt<GroupByUser, UsersSummary>({
      type: 'group-by-user',
      sorted,
      shards,
      users,
    });
    job.unpersist(pairs);
    return new PairsByUser(group, made);
  }

  /** In place of these: the pairs that are kept, and the share that is held out. */
  async split(share: number, seed: number): Promise<PairsByUser[]> {
    const { group, spread } = this;
    const message = { type: 'split-pairs', pairs: spread.shards, share, seed } as const;
    const made = await Promise.all(
      [false, true].map((isHeld) => group.attempt<SplitPairs, UsersSummary>({ ...message, isHeld })),
    );
    group.job.unpersist(spread.shards);
    return made.map((each) => new PairsByUser(group, each));
  }

  /** How many users have each item. */
  async itemCounts(items: number): Promise<Uint32Array> {
    const counts = new Uint32Array(items);
    for await (const run of this.runs()) for (let at = 0; at < run.length; at++) counts[run[at]]++;
    return counts;
  }

  get size(): number {
    return this.starts[this.counts.length];
  }

  async read(start: number, end: number): Promise<Uint32Array> {
    const { shards, group, firstRows } = this.spread;
    const ask = ({ index, from, to }: ReturnType<typeof sharesOf>[0]) =>
      this.group.job.ask<SomePairs, { items: Uint32Array }>(group, index, {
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
