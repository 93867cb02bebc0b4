/** Prints a hash of what this machine's best kernels make of every tabled case, and the digests of jobs that use the others. */
import { createHash } from 'node:crypto';
import { connect, train, transport } from '#src/index';
import { defaultKernels, kernelsNamed } from '#src/kernels/index';
import { tastes } from '../ranking/data.js';
import { lines, seeded, synthetic } from '../support/data.js';
import { CASES } from './table.js';

const [kernels, bits] = [kernelsNamed(defaultKernels()), {}];
for (const [kernel, cases] of Object.entries(CASES)) {
  const hash = createHash('sha256');
  for (const { args } of cases) {
    kernels[kernel](...args);
    // Processors give a NaN either sign.
    for (const arg of args)
      if (ArrayBuffer.isView(arg)) hash.update(arg.map((x) => (Number.isNaN(x) ? 77 : x)));
  }
  bits[kernel] = hash.digest('hex');
}

const cluster = await connect({ threads: 1 });
const rows = synthetic({ rows: 400, features: 40, perRow: 30 });
const [twoClasses, threeClasses] = [rows, rows.map((row, k) => row.replace(/^\S+/, k % 3))].map((each) =>
  lines(each),
);
const pairs = lines(tastes({ users: 30, items: 40, each: 9 }));
const random = seeded(1);
const clouds = [70, 90].map((size) =>
  lines(['x,y,z', ...Array.from({ length: size }, () => [random(), random(), random()].join())]),
);
for (const precision of ['f64', 'f32']) {
  for (const [data, settings] of [
    [twoClasses, { solver: 'newton' }],
    [twoClasses, { solver: 'dual-cd', loss: 'hinge' }],
    [twoClasses, { solver: 'cd', l1: 0.003 }],
    [twoClasses, { factors: 3 }],
    [threeClasses, { solver: 'lbfgs' }],
    [pairs, { loss: 'als', factors: 50 }],
    [pairs, { loss: 'bpr', factors: 11 }],
  ]) {
    const all = { ...settings, precision, grid: '2x1', maxIterations: 4 };
    bits[JSON.stringify(all)] = (await train(cluster, data, all)).summary.digest;
  }
  for (const cost of ['squared-euclidean', 'euclidean'])
    bits[`${cost} ${precision}`] = (
      await transport(cluster, ...clouds, { cost, precision, epsilon: 0.01, maxIterations: 8 })
    ).summary.digest;
}
await cluster.close();
console.log(JSON.stringify({ kernels: defaultKernels(), bits }));
