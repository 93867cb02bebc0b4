import t from 'tap';
import { near } from '../support/assertions.js';
import { scratch } from '../support/data.js';
import { jsonFrom, thalweg } from '../support/processes.js';
import { sum } from '../support/training.js';
import { cloud, costMatrix, csv, halfSquared, judged, sameCosts, solverFor } from './support.js';

const solve = await solverFor(t);
const [xs, ys] = [cloud(14, 2, 1), cloud(9, 2, 2)];
const equal = (points) => points.map(() => 1 / points.length);
const divergenceOf = (p, q) => sum(p.map((x, i) => (x && x * Math.log(x / q[i])) - x + q[i]));

/** Scaling of the whole matrix, and the primal objective of its plan, term by term. */
function reference(costs, epsilon, rho, a, b) {
  const softMinimum = (row, potentials, masses) => {
    const exponents = row.map((cost, j) => (potentials[j] - cost) / epsilon + Math.log(masses[j]));
    const peak = Math.max(...exponents);
    return -epsilon * (peak + Math.log(sum(exponents.map((each) => Math.exp(each - peak)))));
  };
  const transposed = b.map((_, j) => costs.map((row) => row[j]));
  let [u, v] = [a, b].map((side) => side.map(() => 0));
  for (let sweep = 0; sweep < 20 + (20 * rho) / epsilon; sweep++) {
    u = costs.map((row) => (softMinimum(row, v, b) * rho) / (rho + epsilon));
    v = transposed.map((column) => (softMinimum(column, u, a) * rho) / (rho + epsilon));
  }
  const plan = costs.map((row, i) =>
    row.map((cost, j) => a[i] * b[j] * Math.exp((u[i] + v[j] - cost) / epsilon)),
  );
  const transportCost = sum(plan.flatMap((row, i) => row.map((p, j) => p * costs[i][j])));
  const marginals =
    divergenceOf(plan.map(sum), a) +
    divergenceOf(
      b.map((_, j) => sum(plan.map((row) => row[j]))),
      b,
    );
  const entropy = divergenceOf(
    plan.flat(),
    a.flatMap((p) => b.map((q) => p * q)),
  );
  return { transportCost, regularizedCost: transportCost + epsilon * entropy + rho * marginals };
}

for (const [what, clouds, masses] of [
  ['equal masses', [xs, ys], []],
  ['unequal totals', [xs, ys], [xs.map((_, i) => i % 4), ys.map((_, j) => 0.01 + j / 50)]],
  ['large totals', [xs, ys], [xs.map((_, i) => 1e5 * (1 + i)), ys.map(() => 3e4)]],
  [
    'outliers',
    [
      [...xs, [60, 60]],
      [[-25, 3], ...ys],
    ],
    [],
  ],
]) {
  for (const [epsilon, unbalanced] of [
    [0.3, 0.1],
    [0.05, 0.3],
    [0.5, 10],
  ]) {
    t.test(`${what} at ε = ${epsilon} and ρ = ${unbalanced}`, async (t) => {
      const [sourceMasses, targetMasses] = masses;
      const costs = costMatrix(...clouds);
      const wanted = reference(
        costs,
        epsilon,
        unbalanced,
        ...clouds.map((points, side) => masses[side] ?? equal(points)),
      );
      const options = { epsilon, unbalanced, sourceMasses, targetMasses };
      for (const more of [
        {},
        { solver: 'sinkhorn' },
        { solver: 'lbfgs', grid: '2x3' },
        { costMatrix: costs },
      ]) {
        const found = await solve(...clouds, { ...options, ...more });
        sameCosts(t, found, wanted, 1e-6, Object.keys(more).join());
        t.same(found.notices, []);
      }
    });
  }
}

t.test('a great strength gives the balanced plan', async (t) => {
  sameCosts(
    t,
    await solve(xs, ys, { epsilon: 0.05, unbalanced: 1e9 }),
    await solve(xs, ys, { epsilon: 0.05 }),
    1e-6,
  );
});

t.test('totals that differ or are huge cost no more work, at any strength', async (t) => {
  const balanced = await solve(xs, ys, { epsilon: 0.05 });
  const masses = { sourceMasses: xs.map(() => 1e8), targetMasses: ys.map(() => 3) };
  for (const [unbalanced, precision] of [
    [1e12, 'f64'],
    [1e6, 'f32'],
  ]) {
    const found = await solve(xs, ys, { epsilon: 0.05, unbalanced, precision, ...masses });
    t.ok(found.converged && found.evaluations <= 2 * balanced.evaluations);
    // Each side then gives way to the geometric mean of the totals.
    near(
      t,
      found.transportCost / Math.sqrt(14e8 * 27) / balanced.transportCost,
      1,
      precision === 'f32' ? 3e-4 : 1e-6,
    );
  }
});

t.test('the potentials and the plan are those of the masses as given', async (t) => {
  const options = {
    epsilon: 0.4,
    unbalanced: 0.3,
    sourceMasses: xs.map((_, i) => 50 * i),
    targetMasses: ys.map(() => 0.2),
  };
  const found = await solve(xs, ys, { ...options, potentials: true, plan: true, top: 9 });
  const truth = judged([xs, ys], found, options);
  near(t, truth.transportCost, found.transportCost, 1e-8);
  t.ok(found.converged && truth.marginalError <= found.marginalError);
  const { source, target, mass } = found.plan;
  near(
    t,
    mass,
    mass.map((_, k) => truth.entry(source[k], target[k])),
    1e-12,
  );
  near(t, found.objective, 0.4 * sum(options.sourceMasses) * 1.8 - found.regularizedCost, 1e-12);
});

t.test('an outlier sends nothing, and is mapped to its nearest target', async (t) => {
  const far = [500, 0];
  const nearest = ys.toSorted((p, q) => halfSquared(p, far) - halfSquared(q, far))[0];
  for (const precision of ['f64', 'f32']) {
    const { map, plan, converged } = await solve([...xs, far], ys, {
      epsilon: 0.2,
      unbalanced: 1,
      precision,
      grid: '2x2',
      map: true,
      plan: true,
    });
    t.ok(converged);
    near(t, [...map.at(-1)], nearest, 1e-6, precision);
    t.notOk(plan.source.includes(xs.length));
  }
});

t.test('the command keeps the totals of a column of masses', async (t) => {
  const masses = [xs.map((_, i) => 1 + i), ys.map(() => 2)];
  const files = [xs, ys].map((points, side) =>
    scratch(t).write('cloud.csv', ['x,y,m', ...csv(points.map((p, i) => [...p, masses[side][i]]))]),
  );
  const command = ['transport', ...files, '--mass', 'm', '--epsilon', 0.1, '--json', '--unbalanced'];
  sameCosts(
    t,
    await jsonFrom(thalweg(t, [...command, 2])),
    reference(costMatrix(xs, ys), 0.1, 2, ...masses),
    1e-6,
  );
  t.match(await thalweg(t, [...command, 0]), {
    status: 2,
    stderr: /unbalanced must be a finite number above 0/,
  });
});
