/**
 * What the kernels of dual coordinate descent work on. Each row has a slope a, and the weights are −R Σ a x, where the
 * diagonal R is `reach` times `reaches`. A row's score is x · weights + balance · along + offset, which centres the
 * features and adds an intercept without touching a zero.
 */

/** The numbers that each row has, as DualRow in native/dual.h. */
export const ROW = {
  target: 0,
  weight: 1,
  slope: 2,
  /** How far its own score falls when its slope rises by 1. */
  reach: 3,
  /** x · R m, for the features' means m. */
  along: 4,
  /** ω ℓ*(a / ω), once it has had a step. */
  conjugate: 5,
  /** Of its slope, at its last step. */
  change: 6,
  size: 7,
};

/** As DualState. */
export const STATE = {
  reach: 0,
  offset: 1,
  /** m · R m, and the intercept's own reach. */
  stiffness: 2,
  /** Σ a */
  balance: 3,
  /** The shares of the duality gap and of the objective that a pass's rows had, each as it was reached. */
  gap: 4,
  value: 5,
  size: 6,
};

/** Consecutive rows of a tile, whose values are one array. Without a column map, its columns are consecutive features. */
export type Strip = [
  starts: Uint32Array,
  columns: Uint16Array | Uint32Array | null,
  values: Float64Array | Float32Array | null,
  columnMap: Uint32Array | null,
];

export type DualArguments = [
  /** The strips, one after another. */
  arrays: Strip[number][],
  /** For each: its first row, what is added to its columns to give features, and its width. */
  origins: Int32Array,
  /** For each row and feature partition, its strip. */
  places: Uint32Array,
  rows: Float64Array,
  state: Float64Array,
  weights: Float64Array,
  reaches: Float64Array | null,
];
