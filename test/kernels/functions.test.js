import t from 'tap';
import { kernelsNamed } from '#src/kernels/index';
import { seeded } from '../support/data.js';
import { assemble, elementwise, needsKernels, SETS } from './sets.js';

const random = seeded(2);
const between = (low, high) => Array.from({ length: 4000 }, () => low + (high - low) * random());
const SPECIAL = [0, -0, 1, -1, 5e-324, -5e-324, 2 ** -1022, Number.MAX_VALUE, Infinity, -Infinity, NaN];

const ARGUMENTS = {
  exp: [between(-1, 1), between(-750, 712), between(-746, -707), between(709.7, 709.8), SPECIAL].flat(),
  log: [
    between(0.5, 2),
    between(1 - 1e-9, 1 + 1e-9),
    between(-1074, 1024).map((power) => 2 ** power),
    between(0, 2 ** -1021),
    SPECIAL,
  ].flat(),
};

function withinUlps(found, wanted, ulps) {
  if (!Number.isFinite(wanted)) return Object.is(found, wanted);
  const ulp = 2 ** Math.max(-1074, Math.floor(Math.log2(Math.abs(wanted))) - 52);
  return Math.abs(found - wanted) <= ulps * ulp;
}

for (const [operation, xs] of Object.entries(ARGUMENTS)) {
  t.test(`${operation} is within 3 ulp over its whole range`, async (t) => {
    for (const [name, kernels] of SETS) {
      const found = elementwise(kernels, operation, xs);
      t.same(xs.filter((x, i) => !withinUlps(found[i], Math[operation](x), 3)).slice(0, 5), [], name);
    }
  });

  t.test(`${operation} has the same bits in AVX2 and AVX-512`, needsKernels('avx2', 'avx512'), async (t) => {
    const [a, b] = ['avx2', 'avx512'].map((name) => elementwise(kernelsNamed(name), operation, xs));
    t.same(xs.filter((_, i) => !Object.is(a[i], b[i])).slice(0, 5), []);
  });
}

t.test('zeros, infinities and NaN go through the exact operations as IEEE 754 says', async (t) => {
  const [left, right] = [SPECIAL.flatMap((x) => SPECIAL.map(() => x)), SPECIAL.flatMap(() => SPECIAL)];
  const exact = {
    divide: (a, b) => a / b,
    min: (a, b) => (a === b ? b : Math.min(a, b)),
    max: (a, b) => (a === b ? b : Math.max(a, b)),
    less: (a, b) => Number(a < b),
    equal: (a, b) => Number(a === b),
    abs: Math.abs,
    sign: Math.sign,
    sqrt: Math.sqrt,
  };
  for (const [name, kernels] of SETS) {
    const wrong = Object.entries(exact).filter(([operation, truth]) =>
      elementwise(kernels, operation, ...[left, right].slice(0, truth.length)).some(
        (found, i) => !Object.is(found, truth(left[i], right[i])),
      ),
    );
    t.same(wrong, [], name);
  }
});

t.test('a NaN anywhere makes the largest NaN', async (t) => {
  const code = assemble(['load', 0, 0], ['largest', 0, 0]);
  for (const [name, kernels] of SETS) {
    const largest = [0, 300, 599].map((at) => {
      const [input, totals] = [
        new Float64Array(600).map((_, i) => (i === at ? NaN : i)),
        new Float64Array(1),
      ];
      kernels.runProgram(code, new Float64Array(0), [input], 0, 600, 1, null, totals);
      return totals[0];
    });
    t.ok(largest.every(Number.isNaN), name);
  }
});
