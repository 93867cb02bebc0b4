import t from 'tap';
import { ROW, STATE } from '#src/kernels/dual';
import { lossCode, SCALAR_LOSS_NAMES } from '#src/kernels/losses';
import { LOSSES } from '#src/losses/index';
import { random, times } from './cases/arrays.js';
import { NATIVE_SETS, needsKernels, SETS } from './sets.js';

/** Two rows over features 1 to 3: [2, 0, −1] and [0, 3, 0], by way of a column map. */
const STRIP = [
  Uint32Array.of(0, 2, 3),
  Uint16Array.of(1, 3, 2),
  Float64Array.of(2, -1, 3),
  Uint32Array.of(0, 2, 3, 4),
];

function problem(reach, strip = STRIP, features = 4) {
  const [rows, state] = [new Float64Array(2 * ROW.size), new Float64Array(STATE.size)];
  rows.set([1, 2]);
  rows.set([-1, 0.5], ROW.size);
  state[STATE.reach] = reach;
  return [
    strip,
    Int32Array.of(0, -1, 4),
    Uint32Array.of(0, 0),
    rows,
    state,
    new Float64Array(features),
    null,
  ];
}

const SHAPE = { parameter: 0.3, smoothing: 0 };

t.test('steps on rows that share no feature end at their optimum', async (t) => {
  for (const [set, kernels] of SETS)
    for (const name of SCALAR_LOSS_NAMES.filter((each) => !LOSSES[each].variancePower))
      for (const reach of [1e-6, 1, 1e8]) {
        const args = problem(reach);
        kernels.dualStart(...args, null, 1);
        for (let pass = 0; pass < 8; pass++)
          kernels.dualPass(...args, lossCode(name, SHAPE), Uint32Array.of(1, 0), 1);
        const [, , , , state, w] = args;
        const { value } = LOSSES[name].scalar;
        const objective = ([, a, b, c]) =>
          2 * value(1, 2 * a - c, SHAPE) +
          0.5 * value(-1, 3 * b, SHAPE) +
          (a * a + b * b + c * c) / (2 * reach);
        const nudged = [1, 2, 3].flatMap((j) =>
          [0.999, 1.001].map((factor) => objective(w.with(j, factor * w[j]))),
        );
        const isLeast = nudged.every((other) => other > objective(w));
        const knowsIt =
          Math.abs(state[STATE.gap]) < 1e-12 && Math.abs(state[STATE.value] - objective(w)) < 1e-12;
        t.ok(isLeast && knowsIt, `${name} on ${set}, with a reach of ${reach}`);
      }
});

/** Rows with entries in each of several blocks of ten features. */
function inBlocks(blocks, count) {
  const entriesOf = () => times(10, (j) => j + 1).filter(() => random() < 0.4);
  const strips = times(blocks, () => {
    const [runs, starts] = [times(count, entriesOf), new Uint32Array(count + 1)];
    runs.forEach((run, row) => (starts[row + 1] = starts[row] + run.length));
    return [
      starts,
      Uint16Array.from(runs.flat()),
      Float64Array.from(runs.flat(), () => random() - 0.5),
      null,
    ];
  });
  const [rows, state] = [new Float64Array(count * ROW.size), new Float64Array(STATE.size)];
  for (let row = 0; row < count; row++) rows.set([row % 2 ? 1 : -1, 1, 0.01 * (row % 3)], row * ROW.size);
  state[STATE.reach] = 0.5;
  const origins = Int32Array.from(times(blocks, (block) => [0, 10 * block, 11]).flat());
  const places = Uint32Array.from(times(count * blocks, (at) => at % blocks));
  return [strips.flat(), origins, places, rows, state, new Float64Array(10 * blocks + 1), null];
}

t.test('threads change no bit, even if they outnumber the cores or the blocks', async (t) => {
  const count = 2000;
  const order = Uint32Array.from(times(count, (k) => (k * 7) % count));
  for (const blocks of [1, 4, 7, 33]) {
    const given = inBlocks(blocks, count);
    const pulls = given[5].map(random);
    for (const [set, kernels] of NATIVE_SETS) {
      const [alone, ...shared] = [1, 2, 3, 64].map((threads) => {
        const args = structuredClone(given);
        kernels.dualStart(...args, pulls, threads);
        for (const name of ['logistic', 'hinge'])
          kernels.dualPass(...args, lossCode(name, SHAPE), order, threads);
        return Buffer.concat(args.slice(3, 6).map(({ buffer }) => Buffer.from(buffer)));
      });
      t.ok(
        shared.every((each) => each.equals(alone)),
        `${blocks} blocks on ${set}`,
      );
    }
  }
});

t.test('the native kernels refuse', needsKernels('baseline'), async (t) => {
  const [code, order] = [lossCode('hinge', SHAPE), Uint32Array.of(0)];
  for (const [, { dualPass }] of NATIVE_SETS)
    for (const [what, args] of Object.entries({
      'a row past the end': [...problem(1), code, Uint32Array.of(2)],
      'a feature past the end': [...problem(1, STRIP, 3), code, order],
      'too few values': [...problem(1, STRIP.with(2, new Float64Array(2))), code, order],
      'too few columns': [...problem(1, STRIP.with(1, new Uint16Array(2))), code, order],
      'part of a strip': [...problem(1, STRIP.slice(1)), code, order],
      'an unknown loss': [...problem(1), Float64Array.of(99, 0, 0), order],
    }))
      t.throws(() => dualPass(...args, 1), /^kernel dualPass: expected/, what);
});
