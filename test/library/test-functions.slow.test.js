import t from 'tap';
import { lbfgs, sumOverPartitions, sumOverRows } from '#src/index';
import { PROBLEMS } from '../fixtures/test-functions.js';
import { near } from '../support/assertions.js';
import { open, solved } from './support.js';

const cluster = await open(t, { workers: 2 });

t.test('the extended Rosenbrock function of a million variables', async (t) => {
  const start = cluster
    .vector(500_000, { stride: 2 })
    .from(Float64Array.from({ length: 1e6 }, (_, i) => (i % 2 ? 1 : -1.2)));
  const { converged, iteration, objective, x } = await solved(sumOverRows('rosenbrock'), start, lbfgs(), {
    tolerance: 1e-10,
  });
  t.ok(converged, `it converges, to ${objective} in ${iteration} iterations`);
  near(t, objective, 0, 1e-9);
  near(t, x, new Float64Array(1e6).fill(1), 1e-6, 'every variable is 1');
});

t.test('Moré, Garbow and Hillstrom', async (t) => {
  for (const [name, { start, minimum }] of Object.entries(PROBLEMS)) {
    const from = cluster.vector(start.length, { blocks: 2 }).from(start);
    const last = await solved(sumOverPartitions('squares', 2, name), from, lbfgs(), { tolerance: 1e-11 });
    t.ok(last.converged, `${name} converges, in ${last.iteration} iterations`);
    // The minima are published to six figures.
    if (minimum > 0) near(t, last.objective / minimum, 1, 5e-6, `${name}: ${last.objective}`);
    else near(t, last.objective, 0, 1e-12, `${name}: ${last.objective}`);
  }
});
