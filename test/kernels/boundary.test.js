import t from 'tap';
import { assemble, NATIVE_SETS, needsKernels } from './sets.js';
import { CASES } from './table.js';

const f64 = (length) => new Float64Array(length);
const u32 = (...values) => Uint32Array.of(...values);
const program = (code, { inputs = [f64(4)], stride = 1, output = f64(4) } = {}) => [
  'runProgram',
  [code, f64(1), inputs, 0, 4, stride, output, f64(1)],
];
const twoRows = (values) => ['multiply', [u32(0, 2, 4), null, values, 3, f64(3), 1, f64(2)]];
const LOAD = ['load', 0, 0];

const REFUSED = {
  'an unknown operation': program(Int32Array.of(99, 0, 0, 0, 0)),
  'a negative operation': program(Int32Array.of(-1, 0, 0, 0, 0)),
  'part of an instruction': program(assemble(LOAD).subarray(0, 4)),
  'a register that was never written': program(assemble(LOAD, ['add', 1, 0, 2])),
  'a negative register': program(assemble(LOAD, ['abs', 1, -1])),
  'a target past the registers': program(assemble(['load', 1 << 20, 0])),
  'a missing input': program(assemble(['load', 0, 1])),
  'a missing scalar': program(assemble(['constant', 0, 1])),
  'a missing total': program(assemble(LOAD, ['dot', 1, 0, 0])),
  'a store with no output': program(assemble(LOAD, ['store', 0, 0]), { output: null }),
  'a short output': program(assemble(LOAD), { output: f64(3) }),
  'a short input': program(assemble(LOAD), { inputs: [f64(3)] }),
  'an input of integers': program(assemble(LOAD), { inputs: [new Int32Array(4)] }),
  'a stride of 0': program(assemble(LOAD), { stride: 0 }),
  'a stride that does not divide the length': program(assemble(LOAD), { stride: 3 }),
  'gathering from past the end': ['gather', [f64(4), u32(2), 0, 2, f64(2)]],
  'gathering from before the start': ['gather', [f64(4), u32(2), 3, 2, f64(2)]],
  'scattering past the end': ['scatterAdd', [f64(2), u32(2), 0, 2, f64(4)]],
  'marking past the end': ['markColumns', [u32(5), 1, u32(0, 0)]],
  'marking before the start': ['markColumns', [u32(0), 1, u32(0, 0)]],
  'translating from past the end': ['translateColumns', [u32(3), 1, u32(0, 0), u32(0)]],
  'numbering more marks than there is room for': ['numberMarks', [u32(1, 1), u32(0), u32(0, 0)]],
  'a run past the end': ['copyRuns', [f64(4), u32(3), u32(0, 2), f64(2)]],
  'a run that is put past the end': ['placeRuns', [f64(4), u32(0, 2), u32(1), f64(2)]],
  'runs that go backwards': ['copyRuns', [f64(4), u32(0, 0), u32(0, 3, 2), f64(2)]],
  'merging with nothing': ['mergeSums', [f64(0), f64(1), Uint8Array.of(2), 1, f64(1)]],
  'adding two types': ['add', [f64(2), new Float32Array(2), f64(2)]],
  'an unknown loss': [
    'loss',
    [Float64Array.of(99, 0.5, 0), f64(1), f64(1), f64(1), null, 0, f64(2), null, null],
  ],
  'places past the stride': ['rowDots', [f64(4), null, 2, 0, 3, f64(2)]],
  'places that run backwards': ['rowDots', [f64(4), null, 2, 2, 1, f64(2)]],
  'a dense matrix with too few values': twoRows(f64(3)),
  'pieces with too few values': twoRows([f64(2), f64(1)]),
  'pieces that split a row': twoRows([f64(1), f64(3)]),
  'no pieces': twoRows([]),
};

/** Arrays whose length no other argument fixes. */
const ANY_LENGTH = {
  runProgram: [1],
  gather: [0],
  scatterAdd: [4],
  markColumns: [0, 2],
  numberMarks: [0],
  translateColumns: [2],
  copyRuns: [0],
  placeRuns: [0, 3],
  sort: [0],
  sortRows: [0],
  endRows: [0],
};

function* spoiled(kernel) {
  const arraysIn = ({ args }) => args.filter((arg) => arg?.length > 0).length;
  const { args } = CASES[kernel].reduce((fullest, each) =>
    arraysIn(each) >= arraysIn(fullest) ? each : fullest,
  );
  yield ['too few arguments', args.slice(0, -1)];
  yield ['too many arguments', [...args, 0]];
  for (const [at, arg] of args.entries()) {
    yield [`argument ${at} undefined`, args.with(at, undefined)];
    yield [`argument ${at} a string`, args.with(at, '1')];
    if (!ArrayBuffer.isView(arg)) continue;
    yield [`argument ${at} a plain array`, args.with(at, [...arg])];
    const OtherType = arg instanceof Uint8Array ? Uint16Array : Uint8Array;
    yield [`argument ${at} of another type`, args.with(at, new OtherType(arg.length))];
    if (!ANY_LENGTH[kernel]?.includes(at)) yield [`argument ${at} short`, args.with(at, arg.subarray(1))];
  }
}

function refuses(kernels, kernel, args) {
  try {
    kernels[kernel](...args);
    return false;
  } catch (error) {
    return error instanceof RangeError && error.message.startsWith(`kernel ${kernel}: `);
  }
}

t.test('the native kernels refuse', needsKernels('baseline'), async (t) => {
  const unrefused = (kernel, args) =>
    NATIVE_SETS.filter(([, kernels]) => !refuses(kernels, kernel, args)).map(([name]) => name);
  t.equal(unrefused(...program(assemble(LOAD))).length, NATIVE_SETS.length, 'no sound program');
  t.equal(unrefused(...twoRows([f64(2), f64(2)])).length, NATIVE_SETS.length, 'no sound matrix');
  for (const [what, call] of Object.entries(REFUSED)) t.same(unrefused(...call), [], what);
  for (const kernel of Object.keys(CASES)) {
    const accepted = [...spoiled(kernel)].filter(([, args]) => unrefused(kernel, args).length > 0);
    t.same(
      accepted.map(([what]) => what),
      [],
      `wrong types and lengths in ${kernel}`,
    );
  }
});
