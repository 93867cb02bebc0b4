import { FILLED } from '../../actors/cell/hold-batch.js';
import type { Precision } from '../kernels/kernels.js';
import { check } from '../options/check.js';
import { type Declaration } from '../options/declaration.js';
import { narrowed, satisfying } from '../options/kinds.js';
import { MOST_BLOCKS, powerOfTwoFrom } from '../vector/layout.js';

/** Example partitions × feature partitions. */
export type GridSize = [examples: number, features: number];

export interface Arrangement {
  grid: GridSize;
  /** Of a vector over the features. Each column of cells covers as many. */
  blocks: number;
  /** The index of the first feature. Indices outside the `features` from there are left out. */
  base: 0 | 1;
  features: number;
  precision: Precision;
  /** Whether the model has several numbers for each feature. */
  stacked: boolean;
}

const MOST_CELLS = 1 << 16;
const MOST_CHOSEN_CELLS = 1 << 14;
/**
 * Each cell costs an iteration some tenths of a millisecond, whatever its size. So data is cut into up to 4, 16 or 64 cells
 * as it has about this many multiplications a pass for each, and further only as cells fill up.
 */
const CELL_WORK = { for4: 1 << 19, for16: 1.2e6, for64: 2.4e6, most: 1 << 22 };
const [EARLY_CELLS, WANTED_CELLS] = [4, 64];
/** A row costs as much as this many of its entries. */
const ROW_WORK = 8;
/** A weight costs that much in the solver's vectors. */
const WEIGHT_WORK = 12;
/** Weights in a block: enough to be worth its messages, and at most what one should hold. */
const BLOCK = { least: 1 << 14, most: 1 << 21, leastWork: 1 << 21 };
const MOST_WEIGHTS_A_COLUMN = 1 << 24;
/** More weights than this are out of a core's caches. */
const CACHED_WEIGHTS = 1 << 20;
/** In an iteration: for each piece that a row is cut into, each number in a sum down a column, and each entry out of cache. */
const NS = { piece: 25, dense: 3, sparse: 4, miss: 4 };

function sidesOf(text: string): GridSize {
  const [examples, features] = (/^(\d+)[x×](\d+)$/i.exec(text)?.slice(1) ?? []).map(Number);
  return [examples, features];
}

export const GRID_OPTION = {
  kind: narrowed(
    satisfying<string>('two whole numbers from 1 up, such as 4x2', (text) => Math.min(...sidesOf(text)) >= 1),
    `at most ${MOST_BLOCKS} a side and ${MOST_CELLS} cells`,
    (text) => {
      const [examples, features] = sidesOf(text);
      return Math.max(examples, features) <= MOST_BLOCKS && examples * features <= MOST_CELLS;
    },
  ),
  flag: '<PxQ>',
  help: 'example × feature partitions',
  defaultWords: "from the data's shape",
  group: 'Run',
} satisfies Declaration<string>;

export function parseGrid(text: string): GridSize {
  check('grid', text, GRID_OPTION.kind);
  return sidesOf(text);
}

export const formatGrid = (grid: GridSize) => grid.join('x');

/** Hosts that divide the columns send scores, and those that divide the rows send weights. */
export const keepsColumnsTogether = ([, columns]: GridSize, rows: number, weights: number) =>
  columns > 1 && weights > rows;

export interface DataShape {
  rows: number;
  features: number;
  nonzeros: number;
  stride: number;
}

/** What cutting the data up adds to an iteration. It grows with what the hosts must send, too. */
function costOf([partitions, columns]: GridSize, { rows, features, nonzeros, stride }: DataShape): number {
  let summed = 0;
  // Each level of the tree adds up the features that its subtrees use.
  for (let ways = partitions; ways > 1; ways /= 2)
    summed += (nonzeros * features) / (nonzeros / ways + features || 1);
  const isFilled = FILLED.entriesAFeature * partitions * features <= nonzeros;
  const ofSums = isFilled ? NS.dense * partitions * features : NS.sparse * summed;
  const ofMisses = (features * stride) / columns > CACHED_WEIGHTS ? NS.miss * nonzeros : 0;
  return NS.piece * columns * rows + ofSums + ofMisses;
}

/**
 * As many cells as the data can feed, in the shape that costs least. It depends on the data alone, so the same command
 * gives the same bits on any machines.
 */
export function chooseGrid(shape: DataShape): GridSize {
  const { rows, features, nonzeros, stride } = shape;
  // A stack shares the reading of each entry.
  const work = (nonzeros + ROW_WORK * rows) * (1 + (stride - 1) / 4);
  const wanted = Math.max(
    Math.min(EARLY_CELLS, ((nonzeros + ROW_WORK * rows) * stride) / CELL_WORK.for4),
    Math.min(16, work / CELL_WORK.for16),
    Math.min(WANTED_CELLS, work / CELL_WORK.for64),
    (nonzeros + rows) / CELL_WORK.most,
  );
  const leastColumns = Math.min(MOST_BLOCKS, powerOfTwoFrom((features * stride) / MOST_WEIGHTS_A_COLUMN));
  const cells = Math.min(MOST_CHOSEN_CELLS, Math.max(powerOfTwoFrom(wanted), leastColumns));
  const candidates: GridSize[] = [];
  for (let q = leastColumns; q <= Math.min(cells, MOST_BLOCKS); q *= 2) {
    if (cells / q <= MOST_BLOCKS) candidates.push([cells / q, q]);
  }
  return candidates.reduce((best, grid) => (costOf(grid, shape) < costOf(best, shape) ? grid : best));
}

/** For solvers that work on each example partition alone. They need its features together, and more partitions slow them. */
export function choosePartitions({ rows, nonzeros }: DataShape): GridSize {
  return [
    Math.min(MOST_BLOCKS, Math.max(EARLY_CELLS, powerOfTwoFrom((nonzeros + rows) / CELL_WORK.most))),
    1,
  ];
}

/**
 * The blocks of a vector over the features. A column of cells has several if that is worth it, so that the hosts that
 * share the column share its sums and the solver's work too. A resumed job must get the same number, so a change here
 * needs a new checkpoint format.
 */
export function chooseBlocks(
  [partitions, columns]: GridSize,
  { features, nonzeros, stride }: DataShape,
): number {
  const weights = features * stride;
  const work = nonzeros * stride + WEIGHT_WORK * weights;
  const worthwhile = Math.min(
    WANTED_CELLS,
    weights / BLOCK.least,
    Math.max(partitions * columns, work / BLOCK.leastWork),
  );
  const each = Math.max(
    powerOfTwoFrom(worthwhile / columns / 2),
    powerOfTwoFrom(weights / BLOCK.most / columns),
  );
  return columns * Math.min(each, Math.floor(MOST_BLOCKS / columns));
}
