import type { Kernels } from '../kernels.js';
import { SWEEP, UNKNOWN } from '../primal.js';
import { forEachRow } from './sparse.js';

const MOST_SLIGHT = 0.1;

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

export const dotColumns: Kernels['dotColumns'] = (starts, rows, pieces, _height, chosen, vector, out) => {
  let j = 0;
  forEachRow(starts, pieces, (column, from, to, values, first) => {
    if (column !== chosen[j]) return;
    let product = vector[0];
    for (let k = from; k < to; k++) product += (values ? values[k - first] : 1) * vector[rows[k]];
    out[j++] = product;
  });
};

export const weighColumns: Kernels['weighColumns'] = (starts, rows, pieces, _height, ...rest) => {
  const [chosen, factors, roots, outStarts, outRows, out, sums] = rest;
  let [j, at] = [0, (outStarts[0] = 0)];
  sums.fill(0);
  forEachRow(starts, pieces, (column, from, to, values, first) => {
    if (column !== chosen[j]) return;
    const entries = Array.from(rows.subarray(from, to), (row, k) => {
      const x = (values ? values[from + k - first] : 1) * factors[j];
      return { row, x, root: Math.abs(roots[row]), a: Math.fround(x * Math.abs(roots[row])) };
    });
    const squaresOf = (some: typeof entries) => some.reduce((sum, { a }) => sum + a * a, 0);
    const [all, slight] = [squaresOf(entries), squaresOf(entries.filter(({ row }) => roots[row] < 0))];
    for (const { row, root, a } of entries) {
      if ((slight > MOST_SLIGHT * all ? root : roots[row]) <= 0) continue;
      [outRows[at], out[at++]] = [row, a];
      sums[3 * j] += a * root;
      sums[3 * j + 1] += a * a;
    }
    const size =
      all > 0
        ? Math.sqrt(all / entries.reduce((sum, { root }) => sum + root * root, 0))
        : entries.reduce((least, { x }) => Math.min(least, Math.abs(x) || Infinity), Infinity);
    sums[3 * j + 2] = size < Infinity ? size : 1;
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
