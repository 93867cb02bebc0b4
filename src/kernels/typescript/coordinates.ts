import type { Kernels } from '../kernels.js';

export const gather: Kernels['gather'] = (source, positions, first, stride, out) => {
  for (let i = 0; i < positions.length; i++) {
    for (let s = 0; s < stride; s++) out[i * stride + s] = source[(positions[i] - first) * stride + s];
  }
};

export const scatterAdd: Kernels['scatterAdd'] = (source, positions, first, stride, out) => {
  for (let i = 0; i < positions.length; i++) {
    for (let s = 0; s < stride; s++) out[(positions[i] - first) * stride + s] += source[i * stride + s];
  }
};

export const mergeColumnMaps: Kernels['mergeColumnMaps'] = (a, b, union, sides, size) => {
  let n = 0;
  for (let i = 0, j = 0; i < a.length || j < b.length; n++) {
    const [left, right] = [i < a.length ? a[i] : Infinity, j < b.length ? b[j] : Infinity];
    union[n] = Math.min(left, right);
    sides[n] = (left <= right ? (i++, 1) : 0) + (right <= left ? (j++, 2) : 0);
  }
  size[0] = n;
};

export const mergeSums: Kernels['mergeSums'] = (a, b, sides, stride, out) => {
  for (let row = 0, i = 0, j = 0, at = 0; row < sides.length; row++) {
    for (let s = 0; s < stride; s++)
      out[at++] = (sides[row] & 1 ? a[i++] : 0) + (sides[row] & 2 ? b[j++] : 0);
  }
};

export const add: Kernels['add'] = (a, b, out) => {
  for (let i = 0; i < out.length; i++) out[i] = a[i] + b[i];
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

export const lower: Kernels['lower'] = (ones, rows, factors, shifts, out) => {
  for (let j = 0, at = 0; j < factors.length; j++) {
    for (let s = 0; s < ones.length; s++, at++) out[at] = factors[j] * (shifts[j] * ones[s] + (rows[at] + 0));
  }
};
