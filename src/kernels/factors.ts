/** The kernels of recommenders. A model's row is a bias and then its factors, for the intercept, each user and each item. */

/** A stacked vector of `length` rows, as the parts of its blocks. A part that is not needed may be empty. */
export type StackArguments = [parts: (Float64Array | Float32Array)[], length: number, stride: number];

/** A view of a row's bias and factors. */
export function rowIn([parts, length, stride]: StackArguments, row: number) {
  const [size, longer] = [Math.floor(length / parts.length), length % parts.length];
  const part = Math.floor(row < longer * (size + 1) ? row / (size + 1) : (row - longer) / size);
  const at = (row - part * size - Math.min(part, longer)) * stride;
  return parts[part].subarray(at, at + stride);
}

export interface FactorKernels {
  /**
   * Takes steps of conjugate gradients for the factors x of each row of `own`, on xᵀ gram x + Σ c (1 − x·y)² − (x·y)². The
   * sum is over the row's entries, each the number of a row y of the stack, with c = 1 + (confidence − 1) · strength. An
   * entry whose strength is 0 is left out. `norms` gets half the norm of each gradient before the steps, and `total` the
   * sum of the functions after them.
   */
  solveFactors(
    ...args: [
      ...StackArguments,
      gram: Float64Array,
      starts: Uint32Array,
      others: Uint32Array,
      strengths: Float32Array | null,
      confidence: number,
      steps: number,
      own: Float64Array | Float32Array,
      norms: Float64Array,
      total: Float64Array,
    ]
  ): void;
  /** For each pair of rows: their biases, and the product of their factors. The weights are the stack times `unit`. */
  pairScores(
    ...args: [...StackArguments, users: Uint32Array, items: Uint32Array, out: Float64Array, unit: number]
  ): void;
  /** Adds the gradient of Σ slopes · scores in those weights to two runs of rows. */
  pairGradient(
    ...args: [
      ...StackArguments,
      users: Uint32Array,
      items: Uint32Array,
      slopes: Float64Array,
      firstUser: number,
      ofUsers: Float64Array,
      firstItem: number,
      ofItems: Float64Array,
      unit: number,
    ]
  ): void;
}
