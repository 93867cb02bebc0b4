/** Two clouds cut into partitions: the source's for the rows of a grid, and the target's for its columns. */
import type { Partitions } from '../../../actors/transport/partitions.js';
import type { ShareMasses, SurveyPoints, Surveyed } from '../../../actors/transport/points.js';
import { type Cloud } from '../../data/clouds.js';
import type { GridSize } from '../../data/grid.js';
import { sum } from '../../kernels/arrays.js';
import type { Job } from '../../runtime/driver/job.js';
import type { Draft } from '../../runtime/driver/lineage.js';
import { groupName } from '../../runtime/group.js';
import { DistVec } from '../../vector/dist-vec.js';

export const bySide = <T>(parts: T[], [sources]: GridSize) => [parts.slice(0, sources), parts.slice(sources)];

/** Of a vector with a block for each partition. */
export const blockLength = ({ length, layout }: DistVec) => length / layout.blocks;

export function partitionClouds(job: Job, clouds: Cloud[], grid: GridSize, normalise: boolean) {
  const blocks = grid[0] + grid[1];
  const [cells, group] = [groupName('coupling', 'plan', ...grid), groupName('points', 'clouds', blocks)];
  const length = Math.max(...clouds.map(({ rows }, side) => Math.ceil(rows / grid[side])));
  const layout = {
    role: 'potentials',
    length: blocks * length,
    blocks,
    stride: 1,
    precision: 'f64',
  } as const;
  const shares = clouds.map(({ rows, masses }) => ({
    rows,
    total: masses?.total ?? 1,
    spread: masses?.spread ?? null,
  }));
  const masses = DistVec.of(
    job,
    layout,
    job.define<ShareMasses>(group, { type: 'masses', clouds: shares, cells, length }),
  ).persist();
  const partitions: Draft<Partitions> = {
    clouds: clouds.map(({ points }) => points),
    cells,
    masses: masses.toValue(),
    normalise,
    hashes: null,
  };
  return { job, clouds, grid, cells, group, masses, partitions };
}

/** Reads and checks the points, and finds each cloud's mean. */
export async function surveyed(given: ReturnType<typeof partitionClouds>) {
  const { job, grid, group, partitions } = given;
  const surveys = await job.collect<SurveyPoints, Surveyed>(group, { type: 'survey', partitions });
  const means = bySide(surveys, grid).map((parts) =>
    parts[0].moment.map((_, k) => sum(parts.map(({ moment }) => moment[k]))),
  );
  return { ...given, means, partitions: { ...partitions, hashes: surveys.map(({ hash }) => hash) } };
}
