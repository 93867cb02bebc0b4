import { dot } from '../dot.js';
import { rowIn, type FactorKernels } from '../factors.js';

export const solveFactors: FactorKernels['solveFactors'] = (parts, length, stride, ...rest) => {
  const [gram, starts, others, strengths, confidence, steps, own, norms, total] = rest;
  const rank = stride - 1;
  total[0] = 0;
  for (let row = 0; row < norms.length; row++) {
    const entries = others.subarray(starts[row], starts[row + 1]);
    const held = Array.from(entries, (other) => rowIn([parts, length, stride], other).subarray(1));
    /** A v, or A v − b with the function's value added to the total. */
    const apply = (v: Float64Array, isGradient: boolean) => {
      const out = v.map((_, k) => dot(v, gram.subarray(k * rank)));
      if (isGradient) total[0] += dot(v, out);
      held.forEach((y, j) => {
        const [score, strength] = [dot(y, v), strengths?.[starts[row] + j] ?? 1];
        const extra = (confidence - 1) * strength;
        const pull = isGradient && strength > 0 ? 1 + extra : 0;
        const amount = extra * score - pull;
        if (isGradient) total[0] += (amount - pull) * score + pull;
        for (let k = 0; k < rank; k++) out[k] += amount * y[k];
      });
      return out;
    };
    const x = Float64Array.from(own.subarray(row * stride + 1, (row + 1) * stride));
    const residual = apply(x, true);
    const direction = residual.slice();
    let squares = dot(residual, residual);
    norms[row] = Math.sqrt(squares);
    for (let step = 0, least = 2 ** -100 * squares; step < steps && squares > least; step++) {
      const image = apply(direction, false);
      const [curvature, before] = [dot(direction, image), squares];
      if (!(curvature > 0)) break;
      for (let k = 0; k < rank; k++) {
        x[k] -= (before / curvature) * direction[k];
        residual[k] -= (before / curvature) * image[k];
      }
      total[0] -= (before / curvature) * before;
      squares = dot(residual, residual);
      for (let k = 0; k < rank; k++) direction[k] = residual[k] + (squares / before) * direction[k];
    }
    own.set(x, row * stride + 1);
  }
};

export const pairScores: FactorKernels['pairScores'] = (parts, length, stride, users, items, out, unit) => {
  for (let j = 0; j < out.length; j++) {
    const [user, item] = [users[j], items[j]].map((row) => rowIn([parts, length, stride], row));
    out[j] = unit * (user[0] + item[0] + unit * dot(user, item, 1));
  }
};

export const pairGradient: FactorKernels['pairGradient'] = (parts, length, stride, ...rest) => {
  const [users, items, slopes, firstUser, ofUsers, firstItem, ofItems, unit] = rest;
  const add = (out: Float64Array, row: number, slope: number, other: number) => {
    const factors = rowIn([parts, length, stride], other);
    out[row * stride] += slope;
    for (let k = 1; k < stride; k++) out[row * stride + k] += slope * unit * factors[k];
  };
  for (let j = 0; j < slopes.length; j++) {
    add(ofUsers, users[j] - firstUser, slopes[j], items[j]);
    add(ofItems, items[j] - firstItem, slopes[j], users[j]);
  }
};
