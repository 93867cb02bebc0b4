import { createHash } from 'node:crypto';
import t from 'tap';
import { near } from '../support/assertions.js';
import { scratch } from '../support/data.js';
import { dot, sum } from '../support/training.js';
import { cloud, costMatrix, csv, dense, fieldsIn, solverFor } from './support.js';

const solve = await solverFor(t);
const epsilon = 0.5;

/** Solves with every output, and gives the fields of each. */
async function written(t, clouds, masses, options) {
  const { path, write } = scratch(t);
  const tables = clouds.map((points, side) =>
    write(`${side}.csv`, ['east,mass,north', ...csv(points.map(([x, y], i) => [x, masses[side][i], y]))]),
  );
  const files = Object.fromEntries(['potentials', 'map', 'plan'].map((name) => [name, path(name)]));
  const { digest } = await solve(...tables, {
    epsilon,
    mass: 'mass',
    tolerance: 1e-10,
    ...files,
    ...options,
  });
  return {
    digest,
    ...Object.fromEntries(Object.entries(files).map(([name, file]) => [name, fieldsIn(file)])),
  };
}

for (const [grid, count] of [
  ['3x2', 13],
  ['1x1', 300],
]) {
  t.test(`the files of ${count} source points on ${grid}`, async (t) => {
    const [xs, ys] = [cloud(count, 2, 1), cloud(7, 2, 2)];
    const masses = [xs, ys].map((points) => points.map((_, i) => 1 + (i % 3)));
    const costs = costMatrix(xs, ys);
    const wanted = dense(costs, epsilon, masses);
    const { digest, potentials, map, plan } = await written(t, [xs, ys], masses, { grid, top: 3 });
    t.same(
      [potentials, map, plan].map((fields) => fields.shift().join()),
      ['side,point,potential', 'east,north', 'source,target,mass'],
    );

    const labels = [...xs.map((_, i) => `source ${i + 1}`), ...ys.map((_, j) => `target ${j + 1}`)];
    t.same(
      potentials.map(([side, point]) => `${side} ${point}`),
      labels,
    );
    const uv = Float64Array.from(potentials, (fields) => fields[2]);
    const entry = (cost, i, j) =>
      wanted.a[i] * wanted.b[j] * Math.exp((uv[i] + uv[count + j] - cost) / epsilon);
    const implied = costs.flatMap((row, i) => row.map((cost, j) => entry(cost, i, j)));
    near(t, implied, wanted.plan.flat(), 1e-9, 'the potentials give the plan');
    t.equal(digest, createHash('sha256').update(uv).digest('hex'), 'the digest is of the potentials');

    const axes = [0, 1].map((k) => ys.map((y) => y[k]));
    const places = wanted.plan.flatMap((row) => axes.map((axis) => dot(row, axis) / sum(row)));
    near(t, map.flat().map(Number), places, 1e-8, 'the map');

    const largest = wanted.plan.flatMap((row, i) =>
      row
        .map((mass, j) => [i + 1, j + 1, mass])
        .sort((p, q) => q[2] - p[2])
        .slice(0, 3),
    );
    near(t, plan.flat().map(Number), largest.flat(), 1e-9, 'the largest entries, in order');
  });
}

t.test('a point of no mass has empty fields and no entries', async (t) => {
  const [points, masses] = [cloud(2, 2, 1), [0, 1]];
  const { potentials, map, plan } = await written(t, [points, points], [masses, masses.toReversed()]);
  t.same(
    potentials.slice(1).map(([, , value]) => value === ''),
    [true, false, false, true],
  );
  t.same(map[1], ['', '']);
  near(t, map[2].map(Number), points[0], 1e-12, 'the other point goes to the only target');
  near(t, plan.slice(1).flat().map(Number), [2, 1, 1], 1e-9, 'with all the mass');
});
