import {
  LENGTHS,
  STRIDES,
  REALS,
  random,
  times,
  reals,
  blank,
  subset,
  sum,
  stacked,
  product,
} from './arrays.js';

/** Numbers that add up with no rounding in either precision. */
const exact = (length, type) => new type(times(length, () => Math.floor(64 * random()) / 8));

function columnMaps(length, share) {
  const [a, b] = [share, 0.5].map((each) => Uint32Array.of(0, ...subset(1, length + 1, each)));
  const union = Uint32Array.from(new Set([...a, ...b])).sort();
  return { a, b, union, sides: Uint8Array.from(union, (row) => a.includes(row) + 2 * b.includes(row)) };
}

export const GENERATORS = {
  *gather() {
    for (const [rows, stride, type] of product(LENGTHS, STRIDES, REALS)) {
      const [source, positions] = [reals(40 * stride), Uint32Array.from(times(rows, () => 40 * random()))];
      yield {
        name: `${rows} × ${stride} ${type.name}`,
        args: [source, positions.map((at) => at + 7), 7, stride, new type(blank(rows * stride))],
        truth: {
          4: new type([...positions].flatMap((at) => [...source.subarray(at * stride, (at + 1) * stride)])),
        },
      };
    }
  },

  *scatterAdd() {
    for (const [rows, stride, type] of product(LENGTHS, STRIDES, REALS)) {
      const [source, out] = [exact(rows * stride, type), exact(5 * stride, type)];
      const positions = Uint32Array.from(times(rows, () => 3 + 5 * random()));
      const added = (j, k) => sum(rows, (i) => (positions[i] === 3 + j ? source[i * stride + k] : 0));
      yield {
        name: `${rows} × ${stride} ${type.name}`,
        args: [source, positions, 3, stride, out],
        truth: { 4: stacked(5, stride, (j, k) => out[j * stride + k] + added(j, k)) },
      };
    }
  },

  *add() {
    for (const [length, type] of product(LENGTHS, REALS)) {
      const [a, b] = [reals(length, type), reals(length, type)];
      yield {
        name: `${length} ${type.name}`,
        args: [a, b, new type(blank(length))],
        truth: { 2: a.map((x, i) => x + b[i]) },
      };
    }
  },

  *mergeColumnMaps() {
    for (const [length, share] of product(LENGTHS, [0, 0.3, 1])) {
      const { a, b, union, sides } = columnMaps(length, share);
      const padded = (list) => times(a.length + b.length, (k) => list[k] ?? 0);
      yield {
        name: `${a.length} and ${b.length}`,
        args: [
          a,
          b,
          new Uint32Array(a.length + b.length),
          new Uint8Array(a.length + b.length),
          new Uint32Array(1),
        ],
        truth: { 2: padded(union), 3: padded(sides), 4: [union.length] },
      };
    }
  },

  *mergeSums() {
    for (const [length, stride, type] of product(LENGTHS, STRIDES, REALS)) {
      const { a, b, union, sides } = columnMaps(length, 0.3);
      const [ofA, ofB] = [a, b].map((list) => reals(list.length * stride, type));
      const at = (list, numbers, j, k) =>
        list.includes(union[j]) ? numbers[list.indexOf(union[j]) * stride + k] : 0;
      yield {
        name: `${length} × ${stride} ${type.name}`,
        args: [ofA, ofB, sides, stride, new type(blank(union.length * stride))],
        truth: { 4: new type(stacked(union.length, stride, (j, k) => at(a, ofA, j, k) + at(b, ofB, j, k))) },
      };
    }
  },

  *lift() {
    for (const [rows, stride, type] of product(LENGTHS, STRIDES, REALS)) {
      const [z, factors, shifts] = [reals(rows * stride, type), reals(rows), reals(rows)];
      const w = (j, k) => factors[j] * z[j * stride + k];
      yield {
        name: `${rows} × ${stride} ${type.name}`,
        args: [z, factors, shifts, stride, blank((rows + 1) * stride)],
        truth: {
          4: [...times(stride, (k) => sum(rows, (j) => shifts[j] * w(j, k))), ...stacked(rows, stride, w)],
        },
      };
    }
  },

  *lower() {
    for (const [count, stride, type] of product(LENGTHS, STRIDES, REALS)) {
      const [ones, rows, factors, shifts] = [
        reals(stride),
        reals(count * stride, type),
        reals(count),
        reals(count),
      ];
      yield {
        name: `${count} × ${stride} ${type.name}`,
        args: [ones, rows, factors, shifts, blank(count * stride)],
        truth: {
          4: stacked(count, stride, (j, k) => factors[j] * (rows[j * stride + k] + shifts[j] * ones[k])),
        },
      };
    }
  },
};
