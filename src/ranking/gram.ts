import { rowStart, type Kernels, type Reals } from '../kernels/kernels.js';

/** Σ weight · y yᵀ, packed, where y is the factors that follow the bias in each row. */
export function gramOfFactors(
  kernels: Kernels,
  rows: Reals,
  stride: number,
  weights?: Float64Array,
): Float64Array {
  const count = rows.length / stride;
  const [starts, positions] = [
    new Uint32Array(count + 1).map((_, row) => row * stride),
    new Uint32Array(stride + 1).map((_, k) => k),
  ];
  const [whole, out] = [new Float64Array(rowStart(stride + 1)), new Float64Array(rowStart(stride - 1))];
  kernels.gram(starts, null, rows, stride + 1, weights ?? new Float64Array(count).fill(1), positions, whole);
  for (let i = 2; i <= stride; i++)
    out.set(whole.subarray(rowStart(i) + 2, rowStart(i + 1)), rowStart(i - 2));
  return out;
}
