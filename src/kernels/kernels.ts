/** The arithmetic that actors run. Each function has a version in C and a twin in TypeScript. */
import type { DualArguments } from './dual.js';
import type { FactorKernels } from './factors.js';
import type { TransportKernels } from './transport.js';
import type { ColumnArguments } from './primal.js';
import type { Reals } from './typed-arrays.js';

export type { Reals };
export type Columns = Uint16Array | Uint32Array;
export type Precision = 'f64' | 'f32';
export type KernelName = 'avx512' | 'avx2' | 'neon' | 'baseline' | 'typescript';

export const realsOf = (precision: Precision) => (precision === 'f32' ? Float32Array : Float64Array);

/**
 * Compressed sparse rows of `width` columns. Column 0 is not stored and stands for a column of ones.
 * With null values, every stored entry is 1. Values may come in pieces of whole rows, which changes no bit.
 * With null columns the matrix is dense: every row has every column.
 */
export type MatrixArguments = [
  starts: Uint32Array,
  columns: Columns | null,
  values: Reals | Reals[] | null,
  width: number,
];

export const LONGEST_SORTED_ROW = 256;

/** A symmetric matrix is stored as its lower triangle, packed row by row. */
export const rowStart = (row: number) => (row * (row + 1)) / 2;
export const orderOf = (packedLength: number) => Math.floor(Math.sqrt(2 * packedLength));

type MatrixKernel<Rest extends unknown[]> = (...args: [...MatrixArguments, ...Rest]) => void;

/** There is one weight for each row, and a row may have several scores. */
export type LossArguments = [
  targets: Float64Array,
  weights: Float64Array,
  scores: Float64Array,
  direction: Float64Array | null,
  step: number,
  totals: Float64Array | null,
  slopes: Float64Array | null,
  curvatures: Float64Array | null,
];

export interface Kernels extends FactorKernels, TransportKernels {
  /** Runs a program (see program.ts) over `length` elements, the first of which has global index `first`. */
  runProgram(
    code: Int32Array,
    scalars: Float64Array,
    inputs: Reals[],
    first: number,
    length: number,
    stride: number,
    output: Reals | null,
    totals: Float64Array,
  ): void;
  /** out = [1 X] weights */
  multiply: MatrixKernel<[weights: Float64Array, stride: number, out: Float64Array]>;
  /** The same, as if X had no entries in the rows where the mask is 0. */
  multiplySome: MatrixKernel<[weights: Float64Array, stride: number, out: Float64Array, mask: Float64Array]>;
  /** out = [1 X]ᵀ rows */
  multiplyTransposed: MatrixKernel<[rows: Float64Array, stride: number, out: Float64Array]>;
  /** For each column, over its stored entries: Σ ω (x − mean)² and Σ ω. */
  spread: MatrixKernel<[rowWeights: Float64Array, means: Float64Array, out: Float64Array]>;
  /** out = [1 X]ᵀ diag(weights) [1 X], packed, with the columns at `positions`, which ascend from 0. */
  gram: MatrixKernel<[weights: Float64Array, positions: Uint32Array, out: Float64Array]>;
  /** Replaces a packed matrix with L, where L Lᵀ is the matrix. A smaller pivot is raised to the least. */
  cholesky(matrix: Float64Array, leastPivot: number): void;
  /** Replaces b with the x for which L Lᵀ x = b. */
  solveCholesky(factor: Float64Array, b: Float64Array): void;
  /** marks[column − first] = 1 */
  markColumns(columns: Columns, first: number, marks: Uint32Array): void;
  /** Counts the marks that are not 0. With a column map, it also numbers them from 1, and lists their places + 1 after a 0. */
  numberMarks(marks: Uint32Array, count: Uint32Array, columnMap: Uint32Array | null): void;
  /** out = numbers[columns − first], or with no numbers, columns − first */
  translateColumns(columns: Columns, first: number, numbers: Uint32Array | null, out: Columns): void;
  /** Where each row's columns in [lowest, beyond) begin, and the starts of rows that have only those. */
  findRuns(
    starts: Uint32Array,
    columns: Columns,
    lowest: number,
    beyond: number,
    firsts: Uint32Array,
    out: Uint32Array,
  ): void;
  /** out = starts − starts[0] + first */
  moveStarts(starts: Uint32Array, first: number, out: Uint32Array): void;
  /** Row i of out, which begins at starts[i], is the run of source from firsts[i]. */
  copyRuns<T extends Columns | Reals>(source: T, firsts: Uint32Array, starts: Uint32Array, out: T): void;
  /** Row i of source, which begins at starts[i], goes to out at places[i]. */
  placeRuns<T extends Columns | Reals>(source: T, starts: Uint32Array, places: Uint32Array, out: T): void;
  /** By column, which is below 2³¹, in place. Equal columns keep their order. A row of over LONGEST_SORTED_ROW entries is left as it is. */
  sortRows(starts: Uint32Array, columns: Uint32Array, values: Float64Array): void;
  /**
   * Sorts the entries of up to 65,536 rows by the range between `edges` that their column is in, and then by row. `offsets`
   * gets each range's first place, and then their number.
   */
  dealEntries(
    starts: Uint32Array,
    columns: Uint32Array,
    values: Float64Array,
    edges: Uint32Array,
    offsets: Uint32Array,
    rows: Uint16Array,
    outColumns: Uint32Array,
    outValues: Reals,
  ): void;
  /** Where each row ends, for entries of these rows that begin at `first`. */
  endRows(rows: Uint16Array, first: number, ends: Uint32Array): void;
  /** Row i of out = row positions[i] − first of source. */
  gather(source: Float64Array, positions: Uint32Array, first: number, stride: number, out: Reals): void;
  /** Row positions[i] − first of out += row i of source, which is of the same type. */
  scatterAdd(source: Reals, positions: Uint32Array, first: number, stride: number, out: Reals): void;
  /**
   * The union of two ascending lists, and for each of its `size` members 1 if only a has it, 2 if only b has, and 3 if both
   * have. The outputs have room for both lists.
   */
  mergeColumnMaps(
    a: Uint32Array,
    b: Uint32Array,
    union: Uint32Array,
    sides: Uint8Array,
    size: Uint32Array,
  ): void;
  /** The sum of two stacks of one type whose rows belong to such lists. Neither is empty. */
  mergeSums(a: Reals, b: Reals, sides: Uint8Array, stride: number, out: Reals): void;
  /** All are of one type, and out may be a or b. */
  add(a: Reals, b: Reals, out: Reals): void;
  /** In place, ascending. None may be NaN. */
  sort(numbers: Float64Array): void;
  /** out = [shifts · w, w] with w = factors ⊙ z. */
  lift(z: Reals, factors: Float64Array, shifts: Float64Array, stride: number, out: Float64Array): void;
  /** The transpose of `lift`, for a lifted vector of `ones` and then `rows`. Out may be those rows. */
  lower(
    ones: Float64Array,
    rows: Reals,
    factors: Float64Array,
    shifts: Float64Array,
    out: Float64Array,
  ): void;
  /**
   * At scores + step · direction: totals = [Σ ω ℓ, its derivative in step], and each score's ω ℓ′ and ω ℓ″.
   * `loss` comes from `lossCode`.
   */
  loss(loss: Float64Array, ...rows: LossArguments): void;
  /** The same for −Σ t log p over each row's scores. In place of curvatures it gives ω p Σ t. */
  softmax(...rows: LossArguments): void;
  /** Gives each row that has weight its x · R x as `reach` and its x · pulls as `along`, and applies its slope. */
  dualStart(...args: [...DualArguments, pulls: Float64Array | null, threads: number]): void;
  /** Gives each of these distinct rows in turn the slope that is best for the dual. Threads share the features, and change no bit. */
  dualPass(...args: [...DualArguments, loss: Float64Array, order: Uint32Array, threads: number]): void;
  /** Writes each entry of a wanted column, and its row counted from `firstRow`, at next[column]++. */
  transposeSome: MatrixKernel<
    [isWanted: Uint8Array, next: Uint32Array, firstRow: number, rows: Columns, values: Reals]
  >;
  /** Each of the chosen columns, which ascend, times a vector over the examples. */
  dotColumns(
    ...args: [
      ...ColumnArguments,
      chosen: Uint32Array,
      vector: Float64Array,
      out: Float64Array,
      threads: number,
    ]
  ): void;
  /**
   * The chosen columns, which ascend, each times its factor and each entry times the size of its row's root. Rows whose
   * root is 0 are left out. So are the slight ones, whose root is negative, unless they matter to the column. For each
   * column a, `sums` gets a · |roots|, a · a, and the size of a typical entry, by the rows' curvatures or else the least.
   */
  weighColumns(
    ...args: [
      ...ColumnArguments,
      chosen: Uint32Array,
      factors: Float64Array,
      roots: Float64Array,
      starts: Uint32Array,
      rows: Columns,
      values: Float32Array,
      sums: Float64Array,
      threads: number,
    ]
  ): void;
  /** Gives each of these unknowns in turn the value that is best for the model. */
  sweepColumns(
    ...args: [
      ...ColumnArguments<Float32Array>,
      unknowns: Float64Array,
      sweep: Float64Array,
      t: Float64Array,
      order: Uint32Array,
    ]
  ): void;
  /** out += factor · x */
  addScaled(out: Float64Array, x: Float64Array, factor: number): void;
  /** For each row, Σ a b over places [from, to), or Σ a if b is null. */
  rowDots(
    a: Float64Array,
    b: Float64Array | null,
    stride: number,
    from: number,
    to: number,
    out: Float64Array,
  ): void;
  /** Each row of out is its slope times [1, the rest of its row of sums]. */
  factorSlopes(sums: Float64Array, slopes: Float64Array, stride: number, out: Float64Array): void;
}

/** A kernel that takes `threads` gains from starting one if it has this many entries for it. */
export const ENTRIES_A_THREAD = 200_000;
