import { rowStart, type Kernels, type MatrixArguments, type Reals } from '../kernels.js';

type RowVisitor = (row: number, from: number, to: number, values: Reals | null, first: number) => void;

/** Entry k of the row has the value `values[k - first]`. */
export function forEachRow(starts: Uint32Array, values: MatrixArguments[2], visit: RowVisitor): void {
  let [row, first] = [0, 0];
  for (const piece of Array.isArray(values) ? values : [values]) {
    const end = piece ? first + piece.length : Infinity;
    for (; row + 1 < starts.length && starts[row + 1] <= end; row++)
      visit(row, starts[row], starts[row + 1], piece, first);
    first = end;
  }
}

const multiplyWhere =
  (wanted: (row: number) => boolean): Kernels['multiply'] =>
  (starts, columns, pieces, _width, weights, stride, out) =>
    forEachRow(starts, pieces, (row, from, to, values, first) => {
      const end = wanted(row) ? to : from;
      for (let s = 0; s < stride; s++) {
        let sum = weights[s];
        for (let k = from; k < end; k++)
          sum +=
            (values ? values[k - first] : 1) * weights[(columns ? columns[k] : k - from + 1) * stride + s];
        out[row * stride + s] = sum;
      }
    });

export const multiply = multiplyWhere(() => true);

export const multiplySome: Kernels['multiplySome'] = (
  starts,
  columns,
  pieces,
  width,
  weights,
  stride,
  out,
  mask,
) => multiplyWhere((row) => mask[row] !== 0)(starts, columns, pieces, width, weights, stride, out);

export const multiplyTransposed: Kernels['multiplyTransposed'] = (
  starts,
  columns,
  pieces,
  _width,
  rows,
  stride,
  out,
) => {
  out.fill(0);
  forEachRow(starts, pieces, (row, from, to, values, first) => {
    for (let s = 0; s < stride; s++) {
      const factor = rows[row * stride + s];
      out[s] += factor;
      for (let k = from; k < to; k++)
        out[(columns ? columns[k] : k - from + 1) * stride + s] += (values ? values[k - first] : 1) * factor;
    }
  });
};

export const spread: Kernels['spread'] = (starts, columns, pieces, _width, rowWeights, means, out) => {
  out.fill(0);
  forEachRow(starts, pieces, (row, from, to, values, first) => {
    const weight = rowWeights[row];
    if (weight === 0) return;
    out[1] += weight;
    for (let k = from; k < to; k++) {
      const j = columns ? columns[k] : k - from + 1;
      out[2 * j] += weight * ((values ? values[k - first] : 1) - means[j]) ** 2;
      out[2 * j + 1] += weight;
    }
  });
};

export const gram: Kernels['gram'] = (starts, columns, pieces, _width, weights, positions, out) => {
  out.fill(0);
  forEachRow(starts, pieces, (row, from, to, values, first) => {
    if (weights[row] === 0) return;
    const placeOf = (k: number) => positions[columns ? columns[k] : k - from + 1];
    out[0] += weights[row];
    for (let a = from; a < to; a++) {
      const [line, factor] = [rowStart(placeOf(a)), weights[row] * (values ? values[a - first] : 1)];
      out[line] += factor;
      for (let b = from; b <= a; b++) out[line + placeOf(b)] += factor * (values ? values[b - first] : 1);
    }
  });
};
