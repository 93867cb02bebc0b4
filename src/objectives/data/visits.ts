import type { DrawRows, Extent, HoldPositives } from '../../../actors/ranking/visits.js';
import { inputFromBytes } from '../../formats/input.js';
import type { Catalogue } from '../../formats/model-file.js';
import { firstAtLeast } from '../../kernels/arrays.js';
import { bytesOf } from '../../kernels/typed-arrays.js';
import type { Job } from '../../runtime/driver/job.js';
import type { Value } from '../../runtime/driver/lineage.js';
import { groupName, rangeOf } from '../../runtime/group.js';
import { Dataset, type Arrangement } from './dataset.js';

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
    private readonly catalogue: Catalogue,
    private readonly arrangement: Arrangement,
    readonly sampling: Sampling,
  ) {
    const [partitions] = arrangement.grid;
    const items = Uint32Array.from(catalogue.had.flat());
    const users = Uint32Array.from(catalogue.had.flatMap((had, user) => had.map(() => user)));
    const startOf = (user: number) => firstAtLeast(users, user, 0, users.length);
    const extents = Array.from({ length: partitions }, (_, partition): Extent => {
      const [from, to] = rangeOf(users.length, partitions, partition);
      const [first, beyond] = from < to ? [startOf(users[from]), startOf(users[to - 1] + 1)] : [from, to];
      return { first, from, to, beyond };
    });
    const offer = (bytes: Uint8Array) => job.offer(inputFromBytes('the pairs', bytes));
    const ids = () => offer(Buffer.from(JSON.stringify([catalogue.users, catalogue.items])));
    this.group = groupName('shard', 'data', partitions);
    this.groups = Math.ceil(Math.ceil(users.length / partitions) / sampling.batches);
    this.positives = job.persist(
      job.define<HoldPositives>(this.group, {
        type: 'hold-positives',
        columns: [offer(bytesOf(users)), offer(bytesOf(items))],
        ids: sampling.sampler === null ? null : ids(),
        extents,
      }),
    );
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
    const { job, group, groups, positives, catalogue, arrangement, sampling } = this;
    const value = job.define<DrawRows>(group, {
      type: 'draw-rows',
      positives,
      users: catalogue.users.length,
      items: catalogue.items.length,
      groups,
      visit,
      ...sampling,
    });
    const [[partitions], each] = [arrangement.grid, groups * (1 + sampling.negatives)];
    const firstRows = Array.from({ length: partitions + 1 }, (_, partition) => partition * each);
    return Dataset.batchesOf(job, { value, group, firstRows, rows: partitions * each }, arrangement)[0];
  }
}
