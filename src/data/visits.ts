import type { RowRange } from '../../actors/ranking/rows.js';
import type { DrawRows, PairExtent, HoldPositives } from '../../actors/ranking/visits.js';
import { firstAtLeast } from '../kernels/arrays.js';
import type { Job } from '../runtime/driver/job.js';
import type { Value } from '../runtime/driver/lineage.js';
import { groupName, rangeOf } from '../runtime/group.js';
import type { TrainingPairs } from './pairs.js';

export interface Sampling {
  negatives: number;
  /** An export of the hosts' modules, or null for the default. */
  sampler: string | null;
  seed: number;
  /** Example e is in batch e mod batches. */
  batches: number;
}

/** Positive examples in equal partitions, with fresh negatives for each visit. */
export class Visits {
  readonly group: string;
  /** The model's rows that each partition's draws may have. */
  readonly reach: { users: RowRange[]; items: RowRange };
  /** Products with the rows of a visit or their transpose so far, in whole data sets. */
  passes = 0;
  private readonly positives: Value;
  private readonly groups: number;
  private held?: { visit: number; drawn: Value };

  constructor(
    readonly job: Job,
    private readonly table: TrainingPairs,
    partitions: number,
    readonly sampling: Sampling,
  ) {
    const { starts, size, spread, typicalWeight } = table.pairs;
    const [users, items] = [table.catalogue.users.ends.length, table.catalogue.items.ends.length];
    const ranges = Array.from({ length: partitions }, (_, partition) => rangeOf(size, partitions, partition));
    const owners = ranges.map(([from, to]): RowRange =>
      from < to ? [firstAtLeast(starts, from + 1) - 1, firstAtLeast(starts, to)] : [0, 0],
    );
    const extents = ranges.map(([from, to], k): PairExtent => ({
      from,
      to,
      first: starts[owners[k][0]],
      beyond: starts[owners[k][1]],
    }));
    this.reach = {
      // A user's sampler may name any user.
      users: owners.map(([first, beyond]) =>
        sampling.sampler === null ? [1 + first, 1 + beyond] : [1, 1 + users],
      ),
      items: [1 + users, 1 + users + items],
    };
    this.group = groupName('shard', 'data', partitions);
    this.groups = Math.ceil(Math.ceil(size / partitions) / sampling.batches);
    const message = { type: 'hold-positives', pairs: spread, extents } as const;
    this.positives = job.persist(
      job.define<HoldPositives>(this.group, { ...message, ...(typicalWeight > 0 && { typicalWeight }) }),
    );
    if (sampling.sampler !== null) job.persist(table.ids);
  }

  /** The rows of a visit. Those of any other are let go. */
  hold(visit: number): Value {
    const { job, group, groups, positives, sampling, held } = this;
    this.passes += 2 / sampling.batches;
    if (held?.visit === visit) return job.persist(held.drawn);
    if (held) job.unpersist(held.drawn);
    const { catalogue, ids } = this.table;
    const drawn = job.define<DrawRows>(group, {
      type: 'draw-rows',
      positives,
      catalogue: ids,
      users: catalogue.users.ends.length,
      items: catalogue.items.ends.length,
      groups,
      visit,
      ...sampling,
    });
    this.held = { visit, drawn };
    return job.persist(drawn);
  }
}
