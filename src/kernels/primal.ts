/**
 * What the kernels of coordinate descent on columns work on. Columns are stored as the rows of the transpose, so the
 * products of kernels.ts serve them too: example i has the number i + 1, and a vector over the examples begins with a 0.
 */

export type ColumnArguments<Values = (Float64Array | Float32Array)[]> = [
  starts: Uint32Array,
  rows: Uint16Array | Uint32Array,
  values: Values,
  height: number,
];

/**
 * The numbers that each unknown has in a quadratic model, as Unknown in native/primal.h. With a for its column and t for
 * the sum of all the columns times their moves, its slope is `slope` + a · t − `centre` · τ + `ridge` · `value`, where τ
 * is the same sum of their centres.
 */
export const UNKNOWN = {
  value: 0,
  slope: 1,
  centre: 2,
  ridge: 3,
  /** The model's second derivative in it. */
  curvature: 4,
  l1: 5,
  lower: 6,
  upper: 7,
  /** curvature · move² at its last step, or a quarter of what it was before if that is more. */
  heat: 8,
  size: 9,
};

/** As Sweep. */
export const SWEEP = {
  /** τ */
  centre: 0,
  /** Σ curvature · move², over the last sweep. */
  gain: 1,
  size: 2,
};

/** A quadratic model, on columns that have the roots of their rows' curvatures in them. */
export interface WeighedModel {
  columns: ColumnArguments<Float32Array>;
  unknowns: Float64Array;
  sweep: Float64Array;
  t: Float64Array;
}
