/** A column of cells covers a run of the blocks into which vectors over the features are cut. */
import type { PlacementView } from '../../src/runtime/actor.js';
import { groupNamed, rangeStart } from '../../src/runtime/group.js';
import type { Grid } from '../schemas.js';
import { Line } from './lines.js';

/** Up to this many weights, a column's messages cost more than their bytes. */
const LONGEST_RELAYED = 1 << 17;

/** The positions of a vector, of `length` in so many `blocks`, that a column covers. */
export function rangeOfColumn(
  { length, blocks }: { length: number; blocks: number },
  columns: number,
  column: number,
): [start: number, end: number] {
  const each = blocks / columns;
  return [rangeStart(length, blocks, column * each), rangeStart(length, blocks, (column + 1) * each)];
}

/** A block, and its positions counted from the start of its column. */
export interface BlockOfColumn {
  index: number;
  column: number;
  start: number;
  end: number;
}

type Cut = Pick<Grid, 'cells' | 'blocks' | 'length'>;

export const blocksAColumn = ({ cells, blocks }: Cut) => groupNamed(blocks).size / groupNamed(cells).columns;

export function blockAt(grid: Cut, index: number): BlockOfColumn {
  const [each, { size }] = [blocksAColumn(grid), groupNamed(grid.blocks)];
  const column = Math.floor(index / each);
  const [origin, start, end] = [column * each, index, index + 1].map((at) =>
    rangeStart(grid.length, size, at),
  );
  return { index, column, start: start - origin, end: end - origin };
}

export function blocksOfColumn(grid: Cut, column: number): BlockOfColumn[] {
  const each = blocksAColumn(grid);
  return Array.from({ length: each }, (_, k) => blockAt(grid, column * each + k));
}

/**
 * Each host of a column deals with each block itself, unless the blocks are short and far fewer than the hosts. The hosts
 * then form teams of this size, a power of two, in which weights go down a tree and sums come up one.
 */
export function teamSize(asker: PlacementView, grid: Cut, column: number, stride: number): number {
  const hostsABlock = Line.column(grid.cells, column).hosting(asker).firsts.length / blocksAColumn(grid);
  const isShort = (grid.length * stride) / groupNamed(grid.cells).columns <= LONGEST_RELAYED;
  return isShort && hostsABlock > 2 ? 2 ** Math.ceil(Math.log2(hostsABlock)) : 1;
}
