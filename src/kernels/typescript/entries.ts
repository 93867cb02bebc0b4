import type { Kernels } from '../kernels.js';

export const markColumns: Kernels['markColumns'] = (columns, first, marks) => {
  for (let k = 0; k < columns.length; k++) marks[columns[k] - first] = 1;
};

export const translateColumns: Kernels['translateColumns'] = (columns, first, numbers, out) => {
  for (let k = 0; k < columns.length; k++) out[k] = numbers[columns[k] - first];
};

export const copyRuns: Kernels['copyRuns'] = (source, firsts, starts, out) => {
  for (let row = 0; row < firsts.length; row++) {
    for (let at = starts[row], from = firsts[row]; at < starts[row + 1];) out[at++] = source[from++];
  }
};
