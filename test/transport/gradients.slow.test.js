import t from 'tap';
import { near } from '../support/assertions.js';
import { cloud, MODULE, solverFor } from './support.js';

const solve = await solverFor(t, { modules: [MODULE] });
const STEP = 1e-5;
const [xs, ys] = [cloud(7, 3, 1), cloud(5, 3, 2).map((y) => y.map((value) => value + 0.7))];
/** The source has a point twice, and one of no mass. */
const clouds = [[...xs, xs[0]], ys];
const masses = { sourceMasses: [1, 2, 0, 1, 3, 1, 2, 4], targetMasses: [2, 1, 1, 3, 1] };

for (const choice of [
  {},
  { solver: 'lbfgs', grid: '3x2' },
  { cost: 'euclidean' },
  { cost: 'cosine', grid: '2x2' },
  { unbalanced: 0.8 },
]) {
  t.test(`the gradients match finite differences with ${JSON.stringify(choice)}`, async (t) => {
    const options = { ...masses, ...choice, epsilon: 0.2, tolerance: 1e-11, divergence: true };
    const { gradient, divergenceGradient } = await solve(...clouds, { ...options, gradient: true });
    for (const [side, name] of ['source', 'target'].entries()) {
      const direction = cloud(clouds[side].length, 3, 5 + side);
      // A distance has a kink where two points meet, so the twins move together.
      if (side === 0 && choice.cost === 'euclidean') direction[7] = direction[0];
      const moved = (step) =>
        clouds.with(
          side,
          clouds[side].map((x, i) => x.map((value, k) => value + step * direction[i][k])),
        );
      const [above, below] = [await solve(...moved(STEP), options), await solve(...moved(-STEP), options)];
      const along = (rows) =>
        rows.reduce(
          (total, row, i) => row.reduce((sum, slope, k) => sum + slope * direction[i][k], total),
          0,
        );
      const slopes = ['regularizedCost', 'divergence'].map(
        (figure) => (above[figure] - below[figure]) / (2 * STEP),
      );
      near(t, [along(gradient[name]), along(divergenceGradient[name])], slopes, 1e-7, name);
    }
    t.same([...gradient.source[2]], [0, 0, 0], 'a point of no mass has none');
  });
}

t.test("the divergence's gradient vanishes between equal clouds, and the cost's does not", async (t) => {
  const points = cloud(900, 2, 1);
  const { gradient, divergenceGradient } = await solve(points, points, {
    epsilon: 0.01,
    divergence: true,
    gradient: true,
  });
  const largest = (rows) => Math.max(...rows.flatMap((row) => [...row].map(Math.abs)));
  t.ok(largest(divergenceGradient.target) < 1e-9 && largest(gradient.target) > 1e-5);
});

t.test('bad masses, and gradients that cannot be had, are refused', async (t) => {
  for (const [options, message] of [
    [{ gradient: true, customCost: 'cityBlock' }, 'the gradient needs a built-in cost'],
    [{ sourceMasses: [1, 2] }, 'sourceMasses has 2 numbers, but the source has 7 points'],
    [{ targetMasses: [1, 1, -1, 1, 1] }, 'targetMasses[2] is -1'],
    [{ targetMasses: [1, '1', 1, 1, 1] }, 'targetMasses[1] is not a number'],
    [{ targetMasses: new Float32Array(5) }, 'targetMasses: the masses add up to 0'],
    [{ targetMasses: 'm' }, 'targetMasses must be an array of numbers'],
    [{ ...masses, mass: '1' }, 'as a column or as arrays, not both'],
    [{ map: 1 }, 'map must be a path, or true'],
  ])
    await t.rejects(solve(xs, ys, options), { name: 'InputError', message }, message);
});
