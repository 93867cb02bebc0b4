import t from 'tap';
import { train } from '#src/index';
import { near } from '../support/assertions.js';
import { lines, seeded, synthetic } from '../support/data.js';
import { objectiveOf } from '../support/reference.js';
import { isExact, solversFor } from '../support/solvers.js';
import { clusterFor, fit, sum } from '../support/training.js';

const cluster = await clusterFor(t, { threads: 1 });
const GUIDED = [{ searchBatch: 'next' }, { averageBatches: 2 }, { searchBatch: 'next', averageBatches: 2 }];
const VARIANTS = [...solversFor({ batches: 3 }).map((solver) => ({ solver })), ...GUIDED];
const SEARCHING = VARIANTS.filter(({ solver = 'lbfgs' }) => isExact(solver));

for (const variant of [...VARIANTS, { l1: 0.01 }, { upper: 0.1 }, { warmUp: 2 }]) {
  t.test(`the objective is that of all the data, with ${JSON.stringify(variant)}`, async (t) => {
    const text = synthetic({ rows: 301, features: 8, perRow: 4 });
    const settings = {
      loss: 'logistic',
      l2: 0.01,
      batches: 3,
      maxIterations: 8,
      fraction: 0.5,
      grid: '2x2',
      ...variant,
    };
    const found = await fit(cluster, lines(text), settings);
    near(t, found.summary.objective, objectiveOf(text, found, settings), 1e-12);
    t.ok(found.summary.objective < 0.9 * Math.LN2, `it has fallen to ${found.summary.objective}`);
    t.match(found.summary, { converged: false, reason: 'max-iterations' }, 'batches that differ never agree');
  });
}

/** Least squares with no noise, so that all batches have a minimum in common. */
function noiseFree(rows, features) {
  const random = seeded(5);
  const truth = Array.from({ length: features }, random);
  const line = () => {
    const indices = new Set(Array.from({ length: 8 }, () => Math.floor(features * random())));
    const entries = [...indices].sort((a, b) => a - b).map((j) => [j, 2 * random() - 1]);
    return [sum(entries.map(([j, x]) => truth[j] * x)), ...entries.map(([j, x]) => `${j + 1}:${x}`)].join(
      ' ',
    );
  };
  return { truth, data: lines(Array.from({ length: rows }, line)) };
}
const LEAST_SQUARES = { loss: 'squared', l2: 0, intercept: false, batches: 5 };

for (const variant of SEARCHING) {
  t.test(`noise-free least squares converges, with ${JSON.stringify(variant)}`, async (t) => {
    const { truth, data } = noiseFree(400, 40);
    const { w, summary } = await fit(cluster, data, { ...LEAST_SQUARES, maxIterations: 200, ...variant });
    t.ok(summary.converged, `${summary.reason} after ${summary.iterations} iterations`);
    near(t, w, truth, 1e-4);
  });
}

t.test('a curvature pair comes from one batch', async (t) => {
  const settings = { ...LEAST_SQUARES, batches: 2, solver: 'lbfgs', maxIterations: 4 };
  const { summary } = await train(cluster, lines('10 1:1 / -30 1:1'), settings);
  // Both batches have curvature 1 and different minima, so only an unmixed pair makes a step of 1 exact.
  near(t, summary.history.slice(2), [0, 0, 0], 1e-20);
});

for (const variant of SEARCHING) {
  t.test(
    `a batch that is already at its minimum does not end the run, with ${JSON.stringify(variant)}`,
    async (t) => {
      const settings = { ...LEAST_SQUARES, batches: 3, ...variant };
      const { w, summary } = await fit(cluster, lines('0 1:1 / 2 2:1 / 3 3:1'), settings);
      t.ok(summary.converged, `${summary.reason} after ${summary.iterations} iterations`);
      near(t, w, [0, 2, 3], 1e-4);
    },
  );
}

t.test('batches that do not fit in memory give the same bits', async (t) => {
  const { data } = noiseFree(30_000, 200);
  const settings = { ...LEAST_SQUARES, maxIterations: 11, grid: '1x2' };
  const cramped = await clusterFor(t, { threads: 1, memory: '1M' });
  const { summary } = await train(cramped, data, settings);
  t.equal(summary.digest, (await train(cluster, data, settings)).summary.digest);
});
