import t from 'tap';
import { startsOf } from '#src/kernels/arrays';
import { SWEEP, UNKNOWN } from '#src/kernels/primal';
import { near } from '../support/assertions.js';
import { random, times } from './cases/arrays.js';
import { NATIVE_SETS, SETS } from './sets.js';

const [u32, f64] = [(...all) => Uint32Array.from(all), (...all) => Float64Array.from(all)];
/** The columns [2, 0, 4], [0, 3, 0] and [1, 1, 100], with their values in two pieces. */
const COLUMNS = [
  u32(0, 2, 3, 6),
  Uint16Array.of(1, 3, 2, 1, 2, 3),
  [f64(2, 4, 3), Float32Array.of(1, 1, 100)],
  4,
];
const weighed = () => [new Uint32Array(3), new Uint16Array(5), new Float32Array(5), new Float64Array(6)];

for (const [set, kernels] of SETS) {
  t.test(set, async (t) => {
    const [next, rows, values] = [u32(0, 0, 0, 2), new Uint16Array(3), new Float64Array(3)];
    const matrix = [u32(0, 2, 3, 5), Uint16Array.of(1, 2, 3, 1, 2), f64(5, 6, 7, 8, 9), 4];
    kernels.transposeSome(...matrix, Uint8Array.of(0, 1, 0, 1), next, 10, rows, values);
    t.same(
      [[...rows], [...values]],
      [
        [10, 12, 11],
        [5, 8, 7],
      ],
      'the wanted columns are transposed',
    );

    const products = new Float64Array(2);
    kernels.dotColumns(...COLUMNS, u32(0, 2), f64(0, 1, -2, 0.5), products, 1);
    t.same([...products], [4, 49], 'the chosen columns times a vector');

    // The last row is slight. It has a hundredth of the first column's curvature, and most of the third's.
    const out = weighed();
    kernels.weighColumns(...COLUMNS, u32(0, 2), f64(1, 0.5), f64(0, 2, 1, -1 / 8), ...out, 1);
    t.same(
      out.slice(0, 3).map((array) => [...array.subarray(0, 4)]),
      [
        [0, 1, 4],
        [1, 1, 2, 3],
        [4, 1, 0.5, 6.25],
      ],
    );
    const sizes = [16.25 / (4 + 1 / 64), 40.3125 / (5 + 1 / 64)].map(Math.sqrt);
    near(t, out[3], [8, 16, sizes[0], 2.5 + 6.25 / 8, 40.3125, sizes[1]], 1e-12, 'their sums');

    // ½ (2 x + y)² + ½ y² − 5 x − 3 y + |x| + |y| has its minimum at (1, 0), and with x ≤ ½ at (½, ½).
    for (const [upper, best] of [
      [Infinity, [1, 0]],
      [0.5, [0.5, 0.5]],
    ]) {
      const unknowns = f64(0, -5, 0, 0, 4, 1, -Infinity, upper, 0, 0, -3, 0, 0, 2, 1, -Infinity, Infinity, 0);
      const [sweep, image] = [new Float64Array(SWEEP.size), new Float64Array(3)];
      const columns = [u32(0, 1, 3), u32(1, 1, 2), Float32Array.of(2, 1, 1), 3];
      for (let sweeps = 0; sweeps < 60; sweeps++)
        kernels.sweepColumns(...columns, unknowns, sweep, image, u32(1, 0));
      near(
        t,
        [unknowns[0], unknowns[UNKNOWN.size], ...image],
        [...best, 0, 2 * best[0] + best[1], best[1]],
        1e-12,
      );
    }

    const sum = f64(1, 2);
    kernels.addScaled(sum, f64(3, -4), 0.5);
    t.same([...sum], [2.5, 0]);
  });
}

t.test('threads change no bit, even if they outnumber the columns', async (t) => {
  const height = 60;
  const roots = Float64Array.from(times(height, (row) => row && [0, -1e-3, 1, 1][row % 4] * random()));
  for (const lengths of [[], [0, 0, 0], [0, 50, 0, 0, 1, 0], times(200, (j) => (j * j) % height)]) {
    const starts = Uint32Array.from(startsOf(lengths));
    const rows = Uint16Array.from(lengths.flatMap((length) => times(length, (k) => k + 1)));
    const [values, cut] = [Float64Array.from(rows, random), starts[lengths.length >> 1]];
    const columns = [starts, rows, [values.subarray(0, cut), values.subarray(cut)], height];
    const chosen = Uint32Array.from([...lengths.keys()].filter((j) => j % 5 !== 2));
    const factors = Float64Array.from(chosen, random);
    for (const [set, kernels] of NATIVE_SETS) {
      const [alone, ...shared] = [1, 2, 3, 64].map((threads) => {
        const [ends, sums] = [new Uint32Array(chosen.length + 1), new Float64Array(3 * chosen.length)];
        const [kept, products] = [
          [new Uint16Array(rows.length), new Float32Array(rows.length)],
          factors.slice(),
        ];
        kernels.weighColumns(...columns, chosen, factors, roots, ends, ...kept, sums, threads);
        kernels.dotColumns(...columns, chosen, roots, products, threads);
        return [ends, sums, products, ...kept.map((each) => each.subarray(0, ends.at(-1)))].map((each) => [
          ...each,
        ]);
      });
      t.strictSame(shared, [alone, alone, alone], `${lengths.length} columns on ${set}`);
    }
  }
});

t.test('the native ones refuse what would take them outside an array', async (t) => {
  for (const [, kernels] of NATIVE_SETS) {
    for (const chosen of [u32(0, 3), u32(2, 0), u32(2, 2)])
      t.throws(
        () => kernels.weighColumns(...COLUMNS, chosen, f64(1, 1), new Float64Array(4), ...weighed(), 1),
        RangeError,
      );
    t.throws(() => kernels.dotColumns(...COLUMNS, u32(3), new Float64Array(4), f64(0), 1), RangeError);
    t.throws(() => kernels.dotColumns(...COLUMNS, u32(0, 1), new Float64Array(4), f64(0), 1), RangeError);
    const state = [new Float64Array(UNKNOWN.size), new Float64Array(SWEEP.size), new Float64Array(2)];
    t.throws(
      () => kernels.sweepColumns(u32(0, 1), u32(1), Float32Array.of(1), 2, ...state, u32(1)),
      RangeError,
    );
    t.throws(() => kernels.addScaled(f64(1), f64(1, 2), 1), RangeError);
  }
});
