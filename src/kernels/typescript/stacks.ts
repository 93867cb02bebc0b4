import type { Kernels } from '../kernels.js';

export const rowDots: Kernels['rowDots'] = (a, b, stride, from, to, out) => {
  for (let row = 0; row < out.length; row++) {
    let sum = 0;
    for (let k = row * stride + from; k < row * stride + to; k++) sum += a[k] * (b ? b[k] : 1);
    out[row] = sum;
  }
};

export const factorSlopes: Kernels['factorSlopes'] = (sums, slopes, stride, out) => {
  for (let i = 0; i < out.length; i++)
    out[i] = slopes[Math.floor(i / stride)] * (i % stride === 0 ? 1 : sums[i]);
};
