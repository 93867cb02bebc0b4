import type { Shape } from '../../actors/schemas.js';
import { groupName } from '../runtime/group.js';

/** A vector's shape, and the group of block actors that share it. */
export interface Layout extends Shape {
  blocks: number;
  /** Tells apart groups that have the same number of blocks. */
  role: string;
}

export const MOST_BLOCKS = 4096;

export const blocksOf = ({ role, blocks }: Layout) => groupName('block', role, blocks);
export const shapeOf = ({ length, stride, precision }: Layout): Shape => ({ length, stride, precision });

export const powerOfTwoFrom = (least: number) => 2 ** Math.max(0, Math.ceil(Math.log2(least)));

/** Enough blocks to keep threads busy, none of them large. It depends on the size alone, so sums do too. */
export function usualBlocks(elements: number): number {
  return Math.min(
    MOST_BLOCKS,
    powerOfTwoFrom(Math.max(Math.min(elements / 2 ** 18, 16), elements / 2 ** 21)),
  );
}
