import { LENGTHS, product, random, times } from './arrays.js';

const COLUMNS = [Uint16Array, Uint32Array];
const SPAN = 50;
const columnsFrom = (first, length, type) =>
  type.from(times(length, () => Math.max(first, 0) + Math.floor((SPAN - 1) * random())));

export const GENERATORS = {
  *markColumns() {
    for (const [length, type, first] of product(LENGTHS, COLUMNS, [-1, 700])) {
      const columns = columnsFrom(first, length, type);
      yield {
        name: `${length} ${type.name} from ${first}`,
        args: [columns, first, new Uint32Array(SPAN)],
        truth: { 2: times(SPAN, (at) => Number(columns.includes(first + at))) },
      };
    }
  },

  *translateColumns() {
    for (const [length, from, to, first] of product(LENGTHS, COLUMNS, COLUMNS, [-1, 700])) {
      const columns = columnsFrom(first, length, from);
      yield {
        name: `${length} ${from.name} from ${first} to ${to.name}`,
        args: [columns, first, Uint32Array.from(times(SPAN, (at) => 3 * at)), new to(length)],
        truth: { 3: Array.from(columns, (column) => 3 * (column - first)) },
      };
    }
  },

  *copyRuns() {
    for (const [rows, type] of product(LENGTHS, [...COLUMNS, Float32Array, Float64Array])) {
      const firsts = Uint32Array.from(times(rows, () => 40 * random()));
      const runs = Array.from(firsts, (first) => times(first % 7, (k) => first + k));
      const starts = [0];
      for (const run of runs) starts.push(starts.at(-1) + run.length);
      yield {
        name: `${rows} ${type.name}`,
        args: [type.from(times(SPAN, (k) => k)), firsts, Uint32Array.from(starts), new type(starts.at(-1))],
        truth: { 3: runs.flat() },
      };
    }
  },
};
