import { orderOf, rowStart, type Kernels } from '../kernels.js';

export const cholesky: Kernels['cholesky'] = (matrix, leastPivot) => {
  for (let i = 0, n = orderOf(matrix.length); i < n; i++) {
    for (let j = 0; j <= i; j++) {
      const [row, above] = [rowStart(i), rowStart(j)];
      let rest = matrix[row + j];
      for (let k = 0; k < j; k++) rest -= matrix[row + k] * matrix[above + k];
      matrix[row + j] = j < i ? rest / matrix[above + j] : Math.sqrt(rest > leastPivot ? rest : leastPivot);
    }
  }
};

export const solveCholesky: Kernels['solveCholesky'] = (factor, x) => {
  for (let i = 0; i < x.length; i++) {
    const row = rowStart(i);
    for (let k = 0; k < i; k++) x[i] -= factor[row + k] * x[k];
    x[i] /= factor[row + i];
  }
  for (let i = x.length - 1; i >= 0; i--) {
    const row = rowStart(i);
    x[i] /= factor[row + i];
    for (let k = 0; k < i; k++) x[k] -= x[i] * factor[row + k];
  }
};
