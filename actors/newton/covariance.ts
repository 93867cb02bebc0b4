/** The diagonal of (XᵀDX)⁻¹, for standard errors. */
import * as v from 'valibot';
import { rowStart } from '../../src/kernels/kernels.js';
import { Count, handler, partOf, ValueName, type MessageOf } from '../../src/runtime/actor.js';

/** A column is taken for a combination of the earlier ones if they leave less than this share of its square. */
const LEAST_PIVOT = 1e-11;
/** A weight is determined if no more than this share of it lies along such combinations. */
const MOST_UNDETERMINED = 1e-6;

/** Solves L u = b in place, for the first rows of L. A row whose pivot is 0 gets 0, and what it leaves over is returned. */
function forward(factor: Float64Array, b: Float64Array): number {
  let left = 0;
  for (let first = b.findIndex(Boolean), i = Math.max(0, first); first >= 0 && i < b.length; i++) {
    const row = rowStart(i);
    let rest = b[i];
    for (let k = first; k < i; k++) rest -= factor[row + k] * b[k];
    b[i] = factor[row + i] && rest / factor[row + i];
    if (factor[row + i] === 0) left = Math.max(left, Math.abs(rest));
  }
  return left;
}

const squaresOf = (numbers: Float64Array) => numbers.reduce((sum, each) => sum + each * each, 0);

/** For the weights of the `used` columns, or NaN where the data does not determine one. The intercept's is at 0, not at the origins. */
export const variances = handler({
  schema: v.object({
    type: v.literal('variances'),
    hessian: ValueName,
    used: v.array(Count),
    origins: v.nullable(v.instance(Float64Array)),
  }),
  needs: ({ hessian }) => partOf<Float64Array>(hessian, 0),
  effort: ({ used }) => used.length ** 3,
  run({ used, origins }, matrix, { allocate }) {
    const scales = used.map((j) => Math.sqrt(matrix[rowStart(j) + j]) || 1);
    const factor = allocate(Float64Array, rowStart(used.length));
    let rank = 0;
    used.forEach((j, i) => {
      const row = factor.subarray(rowStart(i), rowStart(i + 1));
      for (let k = 0; k <= i; k++) row[k] = matrix[rowStart(j) + used[k]] / scales[i] / scales[k];
      forward(factor, row.subarray(0, i));
      const pivot = row[i] - squaresOf(row.subarray(0, i));
      row[i] = pivot > LEAST_PIVOT ? Math.sqrt(pivot) : 0;
      rank += Number(row[i] > 0);
    });
    const varianceOf = (j: number) => {
      const contrast = Float64Array.from(
        used,
        (own, k) => (own === j ? 1 : j === 0 && origins ? -origins[own] : 0) / scales[k],
      );
      const size = Math.sqrt(squaresOf(contrast));
      return forward(factor, contrast) > MOST_UNDETERMINED * size ? NaN : squaresOf(contrast);
    };
    return { variances: Float64Array.from(used, varianceOf), rank };
  },
});
export type Variances = MessageOf<typeof variances>;
