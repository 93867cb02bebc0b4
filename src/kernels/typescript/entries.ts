import { LONGEST_SORTED_ROW, type Kernels } from '../kernels.js';

export const markColumns: Kernels['markColumns'] = (columns, first, marks) => {
  for (let k = 0; k < columns.length; k++) marks[columns[k] - first] = 1;
};

export const numberMarks: Kernels['numberMarks'] = (marks, count, columnMap) => {
  let found = 0;
  columnMap?.fill(0, 0, 1);
  for (let j = 0; j < marks.length; j++) {
    if (marks[j] === 0) continue;
    found++;
    if (columnMap) columnMap[(marks[j] = found)] = j + 1;
  }
  count[0] = found;
};

export const translateColumns: Kernels['translateColumns'] = (columns, first, numbers, out) => {
  for (let k = 0; k < columns.length; k++)
    out[k] = numbers ? numbers[columns[k] - first] : columns[k] - first;
};

export const findRuns: Kernels['findRuns'] = (starts, columns, lowest, beyond, firsts, out) => {
  out[0] = 0;
  for (let row = 0; row < firsts.length; row++) {
    let k = starts[row];
    while (k < starts[row + 1] && columns[k] < lowest) k++;
    firsts[row] = k;
    while (k < starts[row + 1] && columns[k] < beyond) k++;
    out[row + 1] = out[row] + k - firsts[row];
  }
};

export const moveStarts: Kernels['moveStarts'] = (starts, first, out) => {
  for (let row = 0; row < starts.length; row++) out[row] = starts[row] - starts[0] + first;
};

export const copyRuns: Kernels['copyRuns'] = (source, firsts, starts, out) => {
  for (let row = 0; row < firsts.length; row++) {
    for (let at = starts[row], from = firsts[row]; at < starts[row + 1];) out[at++] = source[from++];
  }
};

export const placeRuns: Kernels['placeRuns'] = (source, starts, places, out) => {
  for (let row = 0; row < places.length; row++) {
    for (let at = starts[row], to = places[row]; at < starts[row + 1];) out[to++] = source[at++];
  }
};

export const sortRows: Kernels['sortRows'] = (starts, columns, values) => {
  for (let row = 0; row + 1 < starts.length; row++) {
    const [start, end] = [starts[row], starts[row + 1]];
    for (let next = start + 1; next < end && end - start <= LONGEST_SORTED_ROW; next++) {
      const [column, value] = [columns[next], values[next]];
      let at = next;
      for (; at > start && columns[at - 1] > column; at--)
        [columns[at], values[at]] = [columns[at - 1], values[at - 1]];
      [columns[at], values[at]] = [column, value];
    }
  }
};

export const dealEntries: Kernels['dealEntries'] = (
  starts,
  columns,
  values,
  edges,
  offsets,
  rows,
  outColumns,
  outValues,
) => {
  const ranges = columns.map((column) => edges.findLastIndex((edge) => edge <= column));
  offsets.fill(0);
  for (const range of ranges) offsets[range + 1]++;
  for (let range = 1; range < offsets.length; range++) offsets[range] += offsets[range - 1];
  const next = offsets.slice();
  for (let row = 0, k = 0; row + 1 < starts.length; row++) {
    for (; k < starts[row + 1]; k++) {
      const at = next[ranges[k]]++;
      [rows[at], outColumns[at], outValues[at]] = [row, columns[k], values[k]];
    }
  }
};

export const endRows: Kernels['endRows'] = (rows, first, ends) => {
  ends.fill(0);
  for (const row of rows) ends[row]++;
  for (let row = 0, total = first; row < ends.length; row++) ends[row] = total += ends[row];
};
