import type { Kernels } from '../kernels.js';
import { SWEEP, UNKNOWN } from '../primal.js';
import { forEachRow } from './sparse.js';

export const transposeSome: Kernels['transposeSome'] = (starts, columns, pieces, _width, ...rest) => {
  const [isWanted, next, firstRow, rows, out] = rest;
  forEachRow(starts, pieces, (row, from, to, values, first) => {
    for (let k = from; k < to; k++) {
      const column = columns ? columns[k] : k - from + 1;
      if (!isWanted[column]) continue;
      rows[next[column]] = firstRow + row;
      out[next[column]++] = values ? values[k - first] : 1;
    }
  });
};

export const weighColumns: Kernels['weighColumns'] = (starts, rows, pieces, _height, ...rest) => {
  const [chosen, factors, roots, outStarts, outRows, out, sums] = rest;
  let [j, at] = [0, (outStarts[0] = 0)];
  sums.fill(0);
  forEachRow(starts, pieces, (column, from, to, values, first) => {
    if (column !== chosen[j]) return;
    for (let k = from; k < to; k++) {
      const [root, x] = [roots[rows[k]], (values ? values[k - first] : 1) * factors[j]];
      sums[3 * j + 2] = Math.max(sums[3 * j + 2], Math.abs(x));
      if (root === 0) continue;
      outRows[at] = rows[k];
      out[at] = x * root;
      sums[3 * j] += out[at] * root;
      sums[3 * j + 1] += out[at++] ** 2;
    }
    outStarts[++j] = at;
  });
};

export const sweepColumns: Kernels['sweepColumns'] = (starts, rows, values, _height, ...rest) => {
  const [unknowns, sweep, t, order] = rest;
  sweep[SWEEP.gain] = 0;
  for (const j of order) {
    const [value, first, centre, ridge, curvature, l1, lower, upper, heat] = unknowns.subarray(
      j * UNKNOWN.size,
    );
    let product = 0;
    for (let k = starts[j]; k < starts[j + 1]; k++) product += values[k] * t[rows[k]];
    const slope = first + (product - centre * sweep[SWEEP.centre]) + ridge * value;
    const [up, down] = [value - (slope + l1) / curvature, value - (slope - l1) / curvature];
    const best = Math.min(upper, Math.max(lower, up > 0 ? up : down < 0 ? down : 0));
    const move = best - value;
    unknowns[j * UNKNOWN.size + UNKNOWN.heat] = Math.max(curvature * move ** 2, heat / 4);
    if (move === 0) continue;
    unknowns[j * UNKNOWN.size] = best;
    sweep[SWEEP.centre] += move * centre;
    sweep[SWEEP.gain] += curvature * move ** 2;
    for (let k = starts[j]; k < starts[j + 1]; k++) t[rows[k]] += values[k] * move;
  }
};

export const addScaled: Kernels['addScaled'] = (out, x, factor) => {
  for (let i = 0; i < out.length; i++) out[i] += factor * x[i];
};
