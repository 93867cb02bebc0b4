import { isDeepStrictEqual } from 'node:util';
import t from 'tap';
import { kernelsNamed } from '#src/kernels/index';
import { OPERATIONS } from '#src/kernels/program';
import { INSTRUCTIONS } from './cases/programs.js';
import { NATIVE_SETS, needsKernels, SETS } from './sets.js';
import { CASES, isTestedElsewhere } from './table.js';

const GUARD = 123;

/** A copy that is not aligned to a vector register, with a guard on each side. */
function guarded(array) {
  const copy = new array.constructor(array.length + 2).fill(GUARD).subarray(1, -1);
  copy.set(array);
  return copy;
}

/** All that a call leaves in its arrays and their guards. */
function outcome(kernels, kernel, { args }) {
  const copies = args.map((arg) => (ArrayBuffer.isView(arg) ? guarded(arg) : arg));
  kernels[kernel](...copies);
  return copies.map((arg) => (ArrayBuffer.isView(arg) ? new arg.constructor(arg.buffer) : []));
}

const expected = ({ args, truth }) =>
  args.map((arg, at) => (ArrayBuffer.isView(arg) ? [GUARD, ...(truth[at] ?? arg), GUARD] : []));

const close = (x, y) => x === y || Math.abs(x - y) <= 1e-12 * Math.max(1, Math.min(Math.abs(x), Math.abs(y)));
const allClose = (found, wanted) =>
  found.every(
    (array, at) => array.length === wanted[at].length && array.every((x, i) => close(x, wanted[at][i])),
  );

t.test('the table has every kernel and every instruction', async (t) => {
  for (const [name, kernels] of SETS) {
    const tabled = Object.keys(kernels).filter((kernel) => !isTestedElsewhere(kernel));
    t.same(tabled.sort(), Object.keys(CASES).sort(), name);
  }
  t.same([...Object.keys(INSTRUCTIONS), 'store', 'dot', 'largest'].sort(), OPERATIONS.toSorted());
});

for (const [kernel, cases] of Object.entries(CASES)) {
  t.test(kernel, async (t) => {
    const found = Object.fromEntries(
      SETS.map(([name, kernels]) => [name, cases.map((each) => outcome(kernels, kernel, each))]),
    );
    const differing = (a, b, same) => cases.filter((_, i) => !same(a[i], b[i])).map(({ name }) => name);
    const truths = cases.map(expected);
    for (const [name] of SETS)
      t.same(differing(found[name], truths, allClose), [], `${name} is right, and writes only its outputs`);
    for (const [name] of NATIVE_SETS)
      t.same(differing(found[name], found.typescript, allClose), [], `${name} agrees with its twin`);
    t.test('AVX2 and AVX-512 agree to the bit', needsKernels('avx2', 'avx512'), async (t) =>
      t.same(differing(found.avx2, found.avx512, isDeepStrictEqual), []),
    );
  });
}

t.test('lower is the transpose of lift', async (t) => {
  const dot = (a, b) => a.reduce((sum, x, i) => sum + x * b[i], 0);
  for (const [name, kernels] of SETS) {
    const failing = CASES.lower.filter(({ args: [ones, rows, factors, shifts, out] }) => {
      const z = out.map((_, i) => Math.sin(i));
      const [lifted, lowered] = [new Float64Array(z.length + ones.length), out.slice()];
      kernels.lift(z, factors, shifts, ones.length, lifted);
      kernels.lower(ones, rows, factors, shifts, lowered);
      return !(Math.abs(dot(lifted, [...ones, ...rows]) - dot(z, lowered)) < 1e-10);
    });
    t.same(
      failing.map((each) => each.name),
      [],
      name,
    );
  }
});

t.test('the last column that each type of index can hold is reached', async (t) => {
  for (const columns of [Uint16Array.of(65535), Uint32Array.of(70000)]) {
    const weights = new Float64Array(columns[0] + 1).map((_, j) => j);
    for (const [name, kernels] of SETS) {
      const out = new Float64Array(1);
      kernels.multiply(Uint32Array.of(0, 1), columns, null, weights.length, weights, 1, out);
      t.equal(out[0], columns[0], name);
    }
  }
});

t.test('an unknown set is refused with the names of those that run', async (t) => {
  for (const name of ['sve', 'pages']) t.throws(() => kernelsNamed(name), /cannot run here.*typescript/);
});
