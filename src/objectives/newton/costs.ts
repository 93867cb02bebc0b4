/**
 * What second-order methods cost on data of some shape, in multiplications of a sparse product. The shape alone decides,
 * and never the machine, so the same command gives the same bits anywhere.
 */
import { MOST_BLOCKS } from '../../vector/layout.js';
import type { DataShape } from '../../data/grid.js';

/** Of one system. Its packed matrix then takes 64 MB. */
export const MOST_UNKNOWNS = 4096;
/** In all the systems of a model with several scores. */
const MOST_ELEMENTS = 2 ** 26;
/** A pass spends this much on each score beside its row's entries. */
const PER_ROW = 8;
/** Dense arithmetic is this many times as fast. */
const DENSE_SPEED = 12;
/** Clearing, adding or scaling one element of a matrix. */
const PER_ELEMENT = 3;
/** A fit under L1 tries about this many sets, and each costs this much beside its factor. */
const ACTIVE_SETS = { count: 30, perElement: 200 };
/** A message to a cell. */
const PER_TASK = 1e5;
/** Work that takes under a second on one core. */
export const MOMENT = 2e9;
/** Most rows soon have next to no curvature in most classes, and a preconditioner takes about this share of them. */
const HEAVY_SHARE = 0.2;
/** At first the curvature changes too fast to be worth taking. */
const BUILD = { earliest: 5, latest: 200 };

export interface ProblemShape extends DataShape {
  partitions: number;
  couplesScores: boolean;
}

export interface Costs {
  /** A product with the data. */
  pass: number;
  /** Forming the whole Hessian and factorizing it. It is infinite past the limits. */
  whole: number;
  /** The same for each score's own block. */
  blocks: number;
  /** Solving with those blocks' factors. */
  blockSolve: number;
  /** Finding which unknowns rest at 0, in the steps of one fit under L1. */
  activeSets: number;
}

export function costsOf({
  rows,
  features,
  nonzeros,
  stride,
  partitions,
  couplesScores,
}: ProblemShape): Costs {
  const size = features + 1;
  const products = Math.min((nonzeros / rows + 1) ** 2, size ** 2 / DENSE_SPEED) / 2;
  const gram =
    rows * (products + PER_ROW) + nonzeros + partitions * ((PER_ELEMENT * size ** 2) / 2 + PER_TASK);
  const factor = (order: number) =>
    order > MOST_UNKNOWNS ? Infinity : order ** 2 * (order / 6 / (DENSE_SPEED / 2) + PER_ELEMENT);
  const fits = stride <= MOST_BLOCKS && (stride * size ** 2) / 2 <= MOST_ELEMENTS;
  const blocks = fits ? stride * (gram + factor(size)) : Infinity;
  return {
    pass: (stride === 1 ? nonzeros : nonzeros * (1 + stride / 4)) + (PER_ROW * rows + size) * stride,
    whole: couplesScores ? ((stride * (stride + 1)) / 2) * gram + factor(size * stride) : blocks,
    blocks,
    activeSets: stride * ACTIVE_SETS.count * (factor(size) + ACTIVE_SETS.perElement * size ** 2),
    blockSolve: stride * (size ** 2 / 2 + PER_TASK),
  };
}

/** Of L-BFGS: two passes, and their messages. */
export const iterationCost = ({ pass }: Costs) => 2 * pass + 10 * PER_TASK;

/**
 * The iteration by which L-BFGS has spent what a preconditioner costs, so that an easy problem never pays for one and a
 * hard one loses little by waiting. It is undefined if there should be none.
 */
export function firstBuildOf(costs: Costs, couplesScores: boolean): number | undefined {
  const iterations = ((couplesScores ? HEAVY_SHARE : 1) * costs.blocks) / iterationCost(costs);
  const pays = iterations <= BUILD.latest && costs.blockSolve <= Math.max(iterationCost(costs), MOMENT / 100);
  return pays ? Math.max(BUILD.earliest, Math.ceil(iterations)) : undefined;
}

/** About how many Newton's method forms as it sharpens a rounded kink. */
export const HESSIANS_AT_A_KINK = 40;
