/** Cholesky's factor of a Hessian that may be singular, on some of its unknowns. */
import { orderOf, rowStart } from '../../src/kernels/kernels.js';
import type { Tools } from '../../src/runtime/actor.js';

/** The share by which the diagonal is raised. It is above a sum's rounding error, so collinear columns do no harm. */
export const DAMPING = 1e-12;
/** Stands in for a diagonal of 0, where the usual is 1. */
const FLAT = 1e-24;
const SLIGHT = 1e-4;

const sizeOf = (values: Float64Array) => values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);

export const dampedDiagonal = (hessian: Float64Array, i: number) =>
  hessian[rowStart(i) + i] > 0 ? hessian[rowStart(i) + i] * (1 + DAMPING) : FLAT;

/**
 * First a scale for each unknown, which is 0 unless it is among `free`, and then the packed factor of those that are.
 * The scales bring the diagonal to 1, so neither the columns' units nor a stray cell matter.
 */
export function factorOf(hessian: Float64Array, free: number[], { allocate, kernels }: Tools): Float64Array {
  const size = orderOf(hessian.length);
  const factor = allocate(Float64Array, size + rowStart(free.length)).fill(0, 0, size);
  for (const i of free) factor[i] = 1 / Math.sqrt(dampedDiagonal(hessian, i));
  let at = size;
  for (let a = 0; a < free.length; a++) {
    const [row, scale] = [rowStart(free[a]), factor[free[a]]];
    for (let b = 0; b < a; b++) factor[at++] = hessian[row + free[b]] * scale * factor[free[b]];
    factor[at++] = 1;
  }
  kernels.cholesky(factor.subarray(size), DAMPING);
  return factor;
}

/** H⁻¹ b on the free unknowns, and 0 on the others. */
export function solveWith(
  factor: Float64Array,
  b: Float64Array,
  { kernels }: Tools,
  undamps = false,
): Float64Array {
  const scaled = b.map((value, i) => value * factor[i]).filter((_, i) => factor[i] !== 0);
  kernels.solveCholesky(factor.subarray(b.length), scaled);
  if (undamps) {
    // One more solve takes back what the damping cost, unless the damping is what holds the solution.
    const lost = scaled.map((value) => DAMPING * value);
    kernels.solveCholesky(factor.subarray(b.length), lost);
    if (sizeOf(lost) < SLIGHT * sizeOf(scaled)) lost.forEach((value, i) => (scaled[i] += value));
  }
  let next = 0;
  return b.map((_, i) => factor[i] && factor[i] * scaled[next++]);
}
