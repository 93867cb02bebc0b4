import type { Kernels } from '../kernels.js';

export const multiply: Kernels['multiply'] = (starts, columns, values, _width, weights, stride, out) => {
  for (let row = 0; row + 1 < starts.length; row++) {
    for (let s = 0; s < stride; s++) {
      let sum = weights[s];
      for (let k = starts[row]; k < starts[row + 1]; k++) {
        sum += (values ? values[k] : 1) * weights[columns[k] * stride + s];
      }
      out[row * stride + s] = sum;
    }
  }
};

export const multiplyTransposed: Kernels['multiplyTransposed'] = (
  starts,
  columns,
  values,
  _width,
  rows,
  stride,
  out,
) => {
  out.fill(0);
  for (let row = 0; row + 1 < starts.length; row++) {
    for (let s = 0; s < stride; s++) {
      const factor = rows[row * stride + s];
      out[s] += factor;
      for (let k = starts[row]; k < starts[row + 1]; k++) {
        out[columns[k] * stride + s] += (values ? values[k] : 1) * factor;
      }
    }
  }
};

export const spread: Kernels['spread'] = (starts, columns, values, _width, rowWeights, means, out) => {
  out.fill(0);
  rowWeights.forEach((weight, row) => {
    if (weight === 0) return;
    out[1] += weight;
    for (let k = starts[row]; k < starts[row + 1]; k++) {
      const j = columns[k];
      out[2 * j] += weight * ((values ? values[k] : 1) - means[j]) ** 2;
      out[2 * j + 1] += weight;
    }
  });
};
