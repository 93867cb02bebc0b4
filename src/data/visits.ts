import type { DrawRows, Extent, HoldPositives } from '../../actors/ranking/visits.js';
import { firstAtLeast } from '../kernels/arrays.js';
import type { Job } from '../runtime/driver/job.js';
import type { Value } from '../runtime/driver/lineage.js';
import { groupName, rangeOf } from '../runtime/group.js';
import { Dataset } from './dataset.js';
import type { Arrangement } from './grid.js';
import type { TrainingPairs } from './pairs.js';

export interface Sampling {
  negatives: number;
  /** An export of the hosts' modules, or null for the default. */
  sampler: string | null;
  seed: number;
  /** Example e is in batch e mod batches. */
  batches: number;
}

/**
 * Positive examples with fresh negatives for each visit, as rows on the grid. Every partition has the same whole
 * number of groups of rows, so no group is split.
 */
export class Visits {
  private readonly group: string;
  private readonly positives: Value;
  private readonly groups: number;
  private held?: { visit: number; data: Dataset };
  private earlierPasses = 0;

  constructor(
    private readonly job: Job,
    private readonly table: TrainingPairs,
    private readonly arrangement: Arrangement,
    readonly sampling: Sampling,
  ) {
    const [partitions] = arrangement.grid;
    const { starts, size, spread } = table.pairs;
    const extents = Array.from({ length: partitions }, (_, partition): Extent => {
      const [from, to] = rangeOf(size, partitions, partition);
      const [first, beyond] =
        from < to
          ? [starts[firstAtLeast(starts, from + 1) - 1], starts[firstAtLeast(starts, to)]]
          : [from, to];
      return { first, from, to, beyond };
    });
    this.group = groupName('shard', 'data', partitions);
    this.groups = Math.ceil(Math.ceil(size / partitions) / sampling.batches);
    this.positives = job.persist(
      job.define<HoldPositives>(this.group, { type: 'hold-positives', pairs: spread, extents }),
    );
    if (sampling.sampler !== null) job.persist(table.ids);
  }

  /** Products with the rows of a visit or their transpose so far, in whole data sets. */
  get passes(): number {
    return (this.earlierPasses + (this.held?.data.passes ?? 0)) / this.sampling.batches;
  }

  /** The rows of a visit, whose labels are the negatives' weights. Those of any other visit are let go. */
  hold(visit: number): Dataset {
    const { job, held } = this;
    const valuesOf = ({ grid, labels }: Dataset) => [grid.matrix, labels.toValue()];
    if (held?.visit === visit) {
      for (const value of valuesOf(held.data)) job.persist(value);
      return held.data;
    }
    if (held) for (const value of valuesOf(held.data)) job.unpersist(value);
    this.earlierPasses += held?.data.passes ?? 0;
    this.held = { visit, data: this.draw(visit) };
    return this.held.data;
  }

  private draw(visit: number): Dataset {
    const { job, group, groups, positives, arrangement, sampling } = this;
    const { catalogue, ids } = this.table;
    const value = job.define<DrawRows>(group, {
      type: 'draw-rows',
      positives,
      catalogue: ids,
      users: catalogue.users.ends.length,
      items: catalogue.items.ends.length,
      groups,
      visit,
      ...sampling,
    });
    const [[partitions], each] = [arrangement.grid, groups * (1 + sampling.negatives)];
    const firstRows = Array.from({ length: partitions + 1 }, (_, partition) => partition * each);
    return Dataset.batchesOf(job, { value, group, firstRows, rows: partitions * each }, arrangement)[0];
  }
}
