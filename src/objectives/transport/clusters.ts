/** Runs of consecutive points that act as one in the coarse problem. Their sizes depend on the clouds' alone. */
import type { Clusters } from '../../../actors/transport/clusters.js';
import type { GridSize } from '../../data/grid.js';
import { startsOf } from '../../kernels/arrays.js';
import { TILE } from '../../kernels/transport.js';
import { groupName, rangeOf } from '../../runtime/group.js';
import { powerOfTwoFrom } from '../../vector/layout.js';
import type { Pairing } from './pairing.js';

/** Of both sides together. Between these limits, factorizing their matrix costs about as much as a pass. */
const CLUSTERS = { least: 512, most: 2048, cubePerPair: 2 };

/** The one actor that solves coarse problems. */
export const COARSE_ACTOR = groupName('points', 'coarse', 1);

/** The points in a cluster of each side: a power of two, or whole tiles. */
export function runsFor(sizes: number[]): number[] {
  const { least, most, cubePerPair } = CLUSTERS;
  const all = Math.min(Math.max(Math.round(Math.cbrt(cubePerPair * sizes[0] * sizes[1])), least), most);
  return sizes.map((size, side) => {
    const run = size / Math.max(all / 2, all - sizes[1 - side]);
    return run <= TILE.columns ? powerOfTwoFrom(run) : TILE.columns * Math.ceil(run / TILE.columns);
  });
}

export function clustersOf({ sides: { sizes, group }, grid }: Pairing, runs: number[]): Clusters {
  const countsOf = (parts: GridSize[number], side: number) =>
    Array.from({ length: parts }, (_, part) => {
      const [from, to] = rangeOf(sizes[side], parts, part);
      return Math.ceil((to - from) / runs[side]);
    });
  return { group, sourcePartitions: grid[0], runs, starts: [...startsOf(grid.flatMap(countsOf))] };
}
