import { METRICS, type Kernels, type Reals } from '../kernels.js';

function costOf(metric: number, x: Reals, y: Reals | null, dimension: number, columns: number) {
  if (metric === METRICS.stored || !y) return (i: number, j: number) => x[i * columns + j];
  const round = x instanceof Float32Array ? Math.fround : Number;
  return (i: number, j: number) => {
    let squares = 0;
    for (let k = 0; k < dimension; k++) squares += (x[i * dimension + k] - y[j * dimension + k]) ** 2;
    return round(metric === METRICS.euclidean ? Math.sqrt(squares) : squares / 2);
  };
}

export const transportCosts: Kernels['transportCosts'] = (metric, x, y, dimension, out) => {
  const columns = y.length / dimension;
  const cost = costOf(metric, x, y, dimension, columns);
  for (let at = 0; at < out.length; at++) out[at] = cost(Math.floor(at / columns), at % columns);
};

export const transportSums: Kernels['transportSums'] = (metric, x, y, dimension, ...rest) => {
  const [alpha, beta, a, b, inverseEpsilon, rowSums, columnSums, energies, entries] = rest;
  const costAt = costOf(metric, x, y, dimension, beta.length);
  for (const out of [rowSums, columnSums, energies]) out.fill(0);
  for (let i = 0; i < alpha.length; i++) {
    for (let j = 0; j < beta.length; j++) {
      const cost = costAt(i, j);
      const kernel = Math.exp(Math.max(-600, alpha[i] + beta[j] - cost * inverseEpsilon));
      rowSums[i] += b[j] * kernel;
      columnSums[j] += a[i] * kernel;
      energies[j] += a[i] * kernel * cost;
      if (entries) entries[i * beta.length + j] = b[j] * kernel;
    }
  }
};
