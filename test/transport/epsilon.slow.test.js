/** The default ε. */
import t from 'tap';
import { near } from '../support/assertions.js';
import { sum } from '../support/training.js';
import { cloud, costMatrix, solverFor } from './support.js';

const solve = await solverFor(t);
const [xs, ys] = [cloud(40, 2, 1), cloud(40, 2, 2)];
const shifted = (points, by) => points.map((point) => point.map((x, k) => x + by[k]));
const centred = (points) =>
  shifted(
    points,
    [0, 1].map((k) => -sum(points.map((point) => point[k])) / points.length),
  );
const twentieth = (costs) => Number((sum(costs.flat()) / costs.flat().length / 20).toPrecision(2));
const numbersOf = (rows) => rows.flatMap((row) => [...row]);
const plain = await solve(xs, ys, { map: true });

t.test('it is a twentieth of the mean cost between the centred clouds', async (t) => {
  t.equal(plain.epsilon, twentieth(costMatrix(centred(xs), centred(ys))));
  t.match(plain.notices, [`using epsilon = ${plain.epsilon}`]);
  const costs = costMatrix(xs, ys);
  t.equal((await solve(xs, ys, { costMatrix: costs })).epsilon, twentieth(costs), 'or of a matrix');
});

t.test('a shift of either cloud shifts the map, and nothing else', async (t) => {
  for (const by of [100, 5e6]) {
    for (const precision of ['f64', 'f32']) {
      const found = await solve(shifted(xs, [-by, 0]), shifted(ys, [by, by]), { map: true, precision });
      t.match(found, { epsilon: plain.epsilon, converged: true });
      near(
        t,
        numbersOf(found.map).map((x) => x - by),
        numbersOf(plain.map),
        precision === 'f32' ? 2e-3 : 1e-6,
        `by ${by} in ${precision}`,
      );
    }
  }
});

t.test('a few stray points hardly move it', async (t) => {
  for (const strays of [
    [[-9999, 2]],
    [
      [1e3, 0],
      [0, 50],
      [-200, 300],
    ],
  ]) {
    for (const clouds of [
      [[...xs, ...strays], ys],
      [xs, [...strays, ...ys]],
    ])
      t.match(await solve(...clouds), { epsilon: plain.epsilon, converged: true });
  }
  const { warnings } = await solve([...xs, [-9999, 2]], ys, { precision: 'f32' });
  t.match(warnings, [`where ${plain.epsilon} would suit most points`], 'unless f32 cannot hold their costs');
});

t.test('a sample of a large cloud follows its masses, on any grid', async (t) => {
  const wide = cloud(9000, 2, 3).map((point, i) => point.map((x) => x * (i % 500 === 0 ? 1 : 30)));
  const options = { sourceMasses: wide.map((_, i) => (i % 500 === 0 ? 1 : 1e-12)), maxIterations: 0 };
  const { epsilon } = await solve(wide, ys, options);
  near(
    t,
    epsilon /
      (
        await solve(
          wide.filter((_, i) => i % 500 === 0),
          ys,
        )
      ).epsilon,
    1,
    0.05,
  );
  t.equal((await solve(wide, ys, { ...options, grid: '7x2' })).epsilon, epsilon);
});
