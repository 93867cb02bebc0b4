import type { Kernels } from '../kernels.js';

export const gather: Kernels['gather'] = (source, positions, stride, out) => {
  for (let i = 0; i < positions.length; i++) {
    for (let s = 0; s < stride; s++) out[i * stride + s] = source[positions[i] * stride + s];
  }
};

export const scatterAdd: Kernels['scatterAdd'] = (source, positions, stride, out) => {
  for (let i = 0; i < positions.length; i++) {
    for (let s = 0; s < stride; s++) out[positions[i] * stride + s] += source[i * stride + s];
  }
};

export const lift: Kernels['lift'] = (z, factors, shifts, stride, out) => {
  out.fill(0, 0, stride);
  for (let j = 0; j < factors.length; j++) {
    for (let s = 0; s < stride; s++) {
      const weight = z[j * stride + s] * factors[j];
      out[(j + 1) * stride + s] = weight;
      out[s] += shifts[j] * weight;
    }
  }
};

export const lower: Kernels['lower'] = (sums, positions, factors, shifts, stride, out) => {
  for (let j = 0, next = 1; j < factors.length; j++) {
    const found = next < positions.length && positions[next] === j + 1 ? next++ : 0;
    for (let s = 0; s < stride; s++) {
      out[j * stride + s] = factors[j] * (shifts[j] * sums[s] + (found ? sums[found * stride + s] : 0));
    }
  }
};
