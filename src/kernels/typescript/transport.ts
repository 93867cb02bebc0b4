/** These skip no tile. */
import type { Kernels, Reals } from '../kernels.js';
import { METRICS, type Exponents } from '../transport.js';

function costOf(metric: number, x: Reals, y: Reals | null, dimension: number, columns: number) {
  if (metric === METRICS.stored || !y) return (i: number, j: number) => x[i * columns + j];
  const round = x instanceof Float32Array ? Math.fround : Number;
  return (i: number, j: number) => {
    let squares = 0;
    for (let k = 0; k < dimension; k++) squares += (x[i * dimension + k] - y[j * dimension + k]) ** 2;
    return round(metric === METRICS.euclidean ? Math.sqrt(squares) : squares / 2);
  };
}

function forEachPair(
  [metric, x, y, dimension, alpha, beta, inverseEpsilon]: [...Exponents, ...unknown[]],
  visit: (i: number, j: number, exponent: number, cost: number) => void,
): void {
  const costAt = costOf(metric, x, y, dimension, beta.length);
  for (let i = 0; i < alpha.length; i++) {
    for (let j = 0; j < beta.length; j++) {
      const cost = costAt(i, j);
      visit(i, j, alpha[i] + beta[j] - cost * inverseEpsilon, cost);
    }
  }
}

const kernelOf = (exponent: number) => Math.exp(Math.max(-600, exponent));

export const transportCosts: Kernels['transportCosts'] = (metric, x, y, dimension, out) => {
  const columns = y.length / dimension;
  const cost = costOf(metric, x, y, dimension, columns);
  for (let at = 0; at < out.length; at++) out[at] = cost(Math.floor(at / columns), at % columns);
};

export const transportSums: Kernels['transportSums'] = (...args) => {
  const [, , , , , , , a, b, , rowSums, columnSums, energies, entries] = args;
  for (const out of [rowSums, columnSums, energies]) out.fill(0);
  forEachPair(args, (i, j, exponent, cost) => {
    const kernel = kernelOf(exponent);
    rowSums[i] += b[j] * kernel;
    columnSums[j] += a[i] * kernel;
    energies[j] += a[i] * kernel * cost;
    if (entries) entries[i * b.length + j] = b[j] * kernel;
  });
};

export const transportClusters: Kernels['transportClusters'] = (...args) => {
  const [, , , , , , , a, b, , rowRun, columnRun, out] = args;
  const width = Math.ceil(b.length / columnRun);
  out.fill(0);
  forEachPair(args, (i, j, exponent) => {
    out[Math.floor(i / rowRun) * width + Math.floor(j / columnRun)] += a[i] * kernelOf(exponent) * b[j];
  });
};

export const transportPeaks: Kernels['transportPeaks'] = (...args) => {
  const out = args[7].fill(-Infinity);
  forEachPair(args, (i, _, exponent) => (out[i] = Math.max(out[i], exponent)));
};

export const transportHeavy: Kernels['transportHeavy'] = (...args) => {
  const [, , , , , , , least, rows, columns, exponents, count] = args;
  count[0] = 0;
  forEachPair(args, (i, j, exponent) => {
    if (!(exponent >= least)) return;
    const at = count[0]++;
    if (at < rows.length) [rows[at], columns[at], exponents[at]] = [i, j, exponent];
  });
};
