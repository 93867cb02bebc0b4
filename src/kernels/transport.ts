/** Passes over the pairs of two runs of points, with K_ij = exp(alpha_i + beta_j − C_ij / ε). */
import type { Reals } from './typed-arrays.js';

/** How the kernels get a cost: ½‖x − y‖², ‖x − y‖, or from x, which then holds the costs row by row. */
export const METRICS = { halfSquared: 0, euclidean: 1, stored: 2 };

/** The consecutive points that are bounded together, and the most coordinates for which they are. */
export const TILE = { rows: 32, columns: 64, dimensions: 8 };

export type Exponents = [
  metric: number,
  x: Reals,
  y: Reals | null,
  dimension: number,
  alpha: Float64Array,
  beta: Float64Array,
  inverseEpsilon: number,
];

/** A tile whose exponents are all below `least` may count as 0. */
export type WeightedExponents = [...Exponents, a: Float64Array, b: Float64Array, least: number];

export interface TransportKernels {
  /** The cost of each pair, with the very bits that the other kernels would work out. */
  transportCosts(metric: number, x: Reals, y: Reals, dimension: number, out: Reals): void;
  /** K b, Kᵀ a, (K ⊙ C)ᵀ a, and if wanted each entry K_ij b_j. */
  transportSums(
    ...args: [
      ...WeightedExponents,
      rowSums: Float64Array,
      columnSums: Float64Array,
      energies: Float64Array,
      entries: Reals | null,
    ]
  ): void;
  /** Σ a_i K_ij b_j between each run of rows and each run of columns. */
  transportClusters(
    ...args: [...WeightedExponents, rowRun: number, columnRun: number, out: Float64Array]
  ): void;
  /**
   * The pairs whose exponent is at least `least`, as far as there is room, and how many there are. Only the order of
   * each row's own is fixed: by column.
   */
  transportHeavy(
    ...args: [
      ...Exponents,
      least: number,
      rows: Uint32Array,
      columns: Uint32Array,
      exponents: Float64Array,
      count: Float64Array,
    ]
  ): void;
  /** Each row's largest exponent. */
  transportPeaks(...args: [...Exponents, out: Float64Array]): void;
}
