import { LENGTHS, product, random, times } from './arrays.js';

const COLUMNS = [Uint16Array, Uint32Array];
const SPAN = 50;
const columnsFrom = (first, length, type) =>
  type.from(times(length, () => Math.max(first, 0) + Math.floor((SPAN - 1) * random())));

/** Each value is its own, so that the order of equal columns shows. */
function rowsOf(lengths) {
  const starts = new Uint32Array(lengths.length + 1);
  const rows = lengths.map((length, row) => {
    starts[row + 1] = starts[row] + length;
    return Array.from(columnsFrom(7, length, Uint32Array), (column, k) => ({
      row,
      column,
      value: starts[row] + k,
    }));
  });
  const all = rows.flat();
  return {
    rows,
    starts,
    columns: Uint32Array.from(all, ({ column }) => column),
    values: Float64Array.from(all, ({ value }) => value),
  };
}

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

  *numberMarks() {
    for (const [length, numbers] of product(LENGTHS, [false, true])) {
      const marks = Uint32Array.from(times(length, () => Number(random() < 0.6)));
      const places = [...marks.keys()].filter((at) => marks[at]);
      yield {
        name: `${length}${numbers ? ', numbered' : ''}`,
        args: [marks, new Uint32Array(1), numbers ? new Uint32Array(places.length + 1).fill(9) : null],
        truth: {
          1: [places.length],
          ...(numbers && {
            0: times(length, (at) => places.indexOf(at) + 1),
            2: [0, ...places.map((at) => at + 1)],
          }),
        },
      };
    }
  },

  *findRuns() {
    const rows = [9, 0, 40, 1, 2].map((length) => [...new Set(columnsFrom(7, length, Uint16Array).sort())]);
    const startsOf = (some) => times(some.length + 1, (row) => some.slice(0, row).flat().length);
    for (const [type, lowest, beyond] of product(COLUMNS, [0, 20], [20, 21, 40, 2 ** 32]))
      yield {
        name: `${type.name} from ${lowest} to ${beyond}`,
        args: [
          Uint32Array.from(startsOf(rows)),
          type.from(rows.flat()),
          lowest,
          beyond,
          new Uint32Array(5),
          new Uint32Array(6).fill(9),
        ],
        truth: {
          4: rows.map((row, i) => startsOf(rows)[i] + row.filter((column) => column < lowest).length),
          5: startsOf(rows.map((row) => row.filter((column) => column >= lowest && column < beyond))),
        },
      };
  },

  *moveStarts() {
    for (const first of [0, 100])
      yield {
        name: `to ${first}`,
        args: [Uint32Array.of(7, 7, 10), first, new Uint32Array(3)],
        truth: { 2: [first, first, first + 3] },
      };
  },

  *translateColumns() {
    for (const [length, from, to, first] of product(LENGTHS, COLUMNS, COLUMNS, [-1, 700])) {
      const columns = columnsFrom(first, length, from);
      yield {
        name: `${length} ${from.name} from ${first} to ${to.name}`,
        args: [columns, first, Uint32Array.from(times(SPAN, (at) => 3 * at)), new to(length)],
        truth: { 3: Array.from(columns, (column) => 3 * (column - first)) },
      };
      yield {
        name: `${length} ${from.name} from ${first} to ${to.name}, with no table`,
        args: [columns, first, null, new to(length)],
        truth: { 3: Array.from(columns, (column) => column - first) },
      };
    }
  },

  *sortRows() {
    for (const lengths of [[], [300, 0, 5], [256, 1, 17, 16, 33]]) {
      const { rows, starts, columns, values } = rowsOf(lengths);
      const sorted = rows.flatMap((row) =>
        row.length > 256 ? row : row.toSorted((a, b) => a.column - b.column),
      );
      yield {
        name: lengths.join(),
        args: [starts, columns, values],
        truth: { 1: sorted.map(({ column }) => column), 2: sorted.map(({ value }) => value) },
      };
    }
  },

  *dealEntries() {
    for (const [edges, type] of product(
      [
        [7, 60],
        [7, 7, 8, 50, 50, 60],
      ],
      [Float32Array, Float64Array],
    )) {
      const { rows, starts, columns, values } = rowsOf([9, 0, 40, 1]);
      const ranges = edges
        .slice(1)
        .map((end, k) => rows.flat().filter(({ column }) => column >= edges[k] && column < end));
      const [all, n] = [ranges.flat(), columns.length];
      yield {
        name: `${edges.length} ${type.name}`,
        args: [
          starts,
          columns,
          values,
          Uint32Array.from(edges),
          new Uint32Array(edges.length).fill(9),
          new Uint16Array(n),
          new Uint32Array(n),
          new type(n),
        ],
        truth: {
          4: edges.map((_, k) => ranges.slice(0, k).flat().length),
          5: all.map(({ row }) => row),
          6: all.map(({ column }) => column),
          7: all.map(({ value }) => value),
        },
      };
    }
  },

  *endRows() {
    yield {
      name: 'five rows',
      args: [Uint16Array.of(1, 1, 2, 4), 10, new Uint32Array(5).fill(9)],
      truth: { 2: [10, 12, 13, 13, 14] },
    };
  },

  *placeRuns() {
    for (const [rows, type] of product(LENGTHS, [...COLUMNS, Float32Array, Float64Array])) {
      const runs = times(rows, (row) => times(Math.floor(5 * random()), (k) => row + k + 1));
      const starts = [0];
      for (const run of runs) starts.push(starts.at(-1) + run.length);
      const places = Uint32Array.from(runs, (_, row) => 4 * row);
      yield {
        name: `${rows} ${type.name}`,
        args: [type.from(runs.flat()), Uint32Array.from(starts), places, new type(4 * rows)],
        truth: { 3: runs.flatMap((run) => times(4, (k) => run[k] ?? 0)) },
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
