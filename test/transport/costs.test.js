import t from 'tap';
import { scratch } from '../support/data.js';
import { cityBlock } from './costs-module.js';
import {
  cloud,
  cosine,
  costMatrix,
  csv,
  dense,
  distance,
  halfSquared,
  MODULE,
  npy,
  sameCosts,
  solverFor,
} from './support.js';

const solve = await solverFor(t, { modules: [MODULE] });
const [xs, ys, epsilon] = [cloud(11, 3, 1), cloud(8, 3, 2), 0.3];

const COSTS = [
  [{ cost: 'squared-euclidean' }, halfSquared],
  [{ cost: 'euclidean' }, distance],
  [{ cost: 'cosine' }, cosine],
  [{ customCost: 'cityBlock' }, cityBlock],
];

for (const [choice, cost] of COSTS) {
  t.test(Object.values(choice)[0], async (t) => {
    const regularized = (from, to) => dense(costMatrix(from, to, cost), epsilon).regularizedCost;
    const wanted = dense(costMatrix(xs, ys, cost), epsilon);
    const found = await solve(xs, ys, { ...choice, epsilon, grid: '2x2', divergence: true });
    sameCosts(t, found, wanted, 1e-7, 'in f64');
    const divergence = wanted.regularizedCost - (regularized(xs, xs) + regularized(ys, ys)) / 2;
    t.ok(Math.abs(found.divergence - divergence) < 1e-7, 'the divergence', { found, divergence });
    sameCosts(t, await solve(xs, ys, { ...choice, epsilon, precision: 'f32' }), wanted, 3e-4, 'in f32');
  });
}

t.test('a cost matrix, with negative costs and masses', async (t) => {
  const { write } = scratch(t);
  const matrix = cloud(11, 8, 3);
  const masses = [xs, ys].map((points) => points.map((_, i) => i % 4));
  const paths = masses.map((side, i) => write(`masses-${i}.csv`, ['mass', ...side]));
  const forms = { rows: matrix, CSV: write('costs.csv', csv(matrix)), npy: write('costs.npy', npy(matrix)) };
  for (const [form, given] of Object.entries(forms)) {
    const found = await solve(...paths, { costMatrix: given, mass: 'mass', epsilon, grid: '3x2' });
    sameCosts(t, found, dense(matrix, epsilon, masses), 1e-7, form);
  }
});
