/** Clouds whose equal points are merged, in an order that puts neighbours together. */
import type { Spread } from '../../../actors/shard/deal.js';
import type { CountMerged, MergePoints, SortPoints } from '../../../actors/transport/sorted-cloud.js';
import { type Cloud } from '../../data/clouds.js';
import type { GridSize } from '../../data/grid.js';
import type { Job } from '../../runtime/driver/job.js';
import type { Draft } from '../../runtime/driver/lineage.js';
import { groupName } from '../../runtime/group.js';
import { runsFor } from './clusters.js';
import { partitionClouds, surveyed } from './partitions.js';

/** `gridFor` is told how many points are left. */
export async function sortClouds(
  job: Job,
  given: Cloud[],
  normalise: boolean,
  gridFor: (sizes: number[]) => GridSize,
) {
  const whole = await surveyed(partitionClouds(job, given, [1, 1], normalise));
  const partitions = { ...whole.partitions, normalise: false };
  const groups = ['source', 'target'].map((role) => groupName('shard', role, 1));
  const merged = groups.map((group, side) =>
    job.persist(job.define<MergePoints>(group, { type: 'merge-points', partitions, side })),
  );
  const sizes = await Promise.all(
    merged.map((shards, side) =>
      job.ask<CountMerged, number>(groups[side], 0, { type: 'count-merged', shards }),
    ),
  );
  const [grid, runs] = [gridFor(sizes), runsFor(sizes)];
  const clouds = given.map((cloud, side): Cloud => {
    const [group, rows, { name, columns }] = [groups[side], sizes[side], cloud];
    const message = {
      type: 'sort-points',
      shards: merged[side],
      partitions: grid[side],
      run: runs[side],
    } as const;
    const spread: Draft<Spread> = {
      shards: job.persist(job.define<SortPoints>(group, message)),
      group,
      firstRows: [0, rows],
    };
    const masses = { spread, total: 1 };
    return {
      ...cloud,
      rows,
      points: { name, type: 'f8', rows, columns, spread },
      masses,
      sorting: { spread, givenRows: cloud.rows },
    };
  });
  for (const value of [...merged, whole.masses.toValue()]) job.unpersist(value);
  return { clouds, grid };
}
