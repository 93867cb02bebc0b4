import t from 'tap';
import { near } from '../support/assertions.js';
import { cloud, costMatrix, dense, sameCosts, solverFor } from './support.js';

const solve = await solverFor(t);
const [xs, ys] = [cloud(23, 3, 1), cloud(17, 3, 2)];
const costs = costMatrix(xs, ys);

for (const epsilon of [1, 0.1]) {
  t.test(`the solvers agree with the whole matrix at ε = ${epsilon}`, async (t) => {
    const wanted = dense(costs, epsilon);
    for (const solver of ['auto', 'lbfgs', 'sinkhorn']) {
      const found = await solve(xs, ys, { epsilon, solver });
      sameCosts(t, found, wanted, 1e-7, solver);
      t.ok(found.marginalError <= 1e-8, 'to the default tolerance');
    }
    sameCosts(t, await solve(xs, ys, { epsilon, grid: '3x2' }), wanted, 1e-7, 'on a grid');
    const moved = [xs, ys].map((points) => points.map((point) => point.map((x) => x + 1e6)));
    sameCosts(
      t,
      await solve(...moved, { epsilon, precision: 'f32' }),
      wanted,
      3e-4,
      'in f32, far from the origin',
    );
  });
}

t.test('a grid may have more partitions than there are points', async (t) => {
  const few = [xs.slice(0, 2), ys.slice(0, 3)];
  sameCosts(t, await solve(...few, { epsilon: 1, grid: '3x4' }), dense(costMatrix(...few), 1), 1e-7);
});

t.test('a run that is cut short reports on the ε that was asked for', async (t) => {
  const found = await solve([[0], [1]], [[0], [1], [3]], {
    epsilon: 1e-3,
    maxIterations: 3,
    solver: 'lbfgs',
  });
  t.match(found, { converged: false, reason: 'max-iterations', epsilon: 1e-3 });
  near(t, found.regularizedCost, 1e-3 - found.objective, 1e-12);
  t.ok(found.regularizedCost <= 0.751, 'the dual bounds the cost from below');
});
