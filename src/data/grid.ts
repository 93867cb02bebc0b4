import { checkThat } from '../checks.js';
import type { Precision } from '../kernels/kernels.js';
import { MOST_BLOCKS, powerOfTwoFrom, usualBlocks } from '../vector/layout.js';

/** Example partitions × feature partitions. */
export type GridSize = [examples: number, features: number];

export interface Arrangement {
  grid: GridSize;
  /** The index of the first feature. Indices outside the `features` from there are left out. */
  base: 0 | 1;
  features: number;
  precision: Precision;
  /** Whether the model has several numbers for each feature. */
  stacked: boolean;
}

const MOST_CELLS = 1 << 16;
const MOST_CHOSEN_CELLS = 1 << 14;
/** Work for a cell, in multiplications a pass: enough to be worth a thread, and at most what a cell should hold. */
const CELL_WORK = { least: 1 << 18, most: 1 << 22 };
/** Data is cut this many ways as soon as it is worth it, and further only as cells fill up. */
const EARLY_CELLS = 4;
/** A feature split costs more than the scores that it moves: it cuts every row up, and shortens it. */
const SCORES_COST = 2;

export function parseGrid(text: string): GridSize {
  const [examples, features] = (/^(\d+)[x×](\d+)$/i.exec(text)?.slice(1) ?? []).map(Number);
  checkThat('grid', text, examples >= 1 && features >= 1, 'two whole numbers from 1 up, such as 4x2');
  const fits = Math.max(examples, features) <= MOST_BLOCKS && examples * features <= MOST_CELLS;
  checkThat('grid', text, fits, `at most ${MOST_BLOCKS} a side and ${MOST_CELLS} cells`);
  return [examples, features];
}

export const formatGrid = (grid: GridSize) => grid.join('x');

/** A host's cells should share whichever is larger: their weights, or their scores. */
export const keepsColumnsTogether = ([partitions, blocks]: GridSize, rows: number, weights: number) =>
  blocks > 1 && weights / blocks > rows / partitions;

export interface DataShape {
  rows: number;
  features: number;
  nonzeros: number;
  stride: number;
}

/**
 * Splitting examples moves weights, and splitting features moves scores: this takes the split that moves least.
 * It depends on the data alone, so the same command gives the same bits on any machines.
 */
export function chooseGrid({ rows, features, nonzeros, stride }: DataShape): GridSize {
  const work = (nonzeros + 8 * rows) * stride;
  const byWork = Math.max(
    Math.min(EARLY_CELLS, work / CELL_WORK.least / 2),
    (nonzeros + rows) / CELL_WORK.most,
  );
  const leastBlocks = usualBlocks(features * stride);
  const cells = Math.min(MOST_CHOSEN_CELLS, Math.max(powerOfTwoFrom(byWork), leastBlocks));
  const traffic = ([p, q]: GridSize) => Math.min(p * features, nonzeros) + SCORES_COST * q * rows;
  const candidates: GridSize[] = [];
  for (let q = leastBlocks; q <= Math.min(cells, MOST_BLOCKS); q *= 2) {
    if (cells / q <= MOST_BLOCKS) candidates.push([cells / q, q]);
  }
  return candidates.reduce((best, grid) => (traffic(grid) < traffic(best) ? grid : best));
}

/** For solvers that work on each example partition alone, and so need its features together. */
export function choosePartitions(shape: DataShape): GridSize {
  const [examples, features] = chooseGrid({ ...shape, features: 0 });
  return [Math.min(MOST_BLOCKS, Math.max(EARLY_CELLS, examples * features)), 1];
}
