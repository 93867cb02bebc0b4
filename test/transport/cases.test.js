/** Problems whose answers are known. */
import t from 'tap';
import { needsRealData, realData } from '../support/data.js';
import { cloud, sameCosts, solverFor } from './support.js';

const solve = await solverFor(t);
const weighed = (points, masses) => points.map((point, i) => [...point, masses[i]]);
const [xs, ys] = [cloud(3, 2, 1), cloud(2, 2, 2)];

for (const solver of ['auto', 'lbfgs', 'sinkhorn']) {
  t.test(solver, async (t) => {
    const pairAt = (height) => [0, 1].map((x) => [x, height]);
    const far = await solve(pairAt(0), pairAt(9), { solver, epsilon: 0.01 });
    sameCosts(t, far, { transportCost: 40.5, regularizedCost: 40.506931 }, 2e-8, 'no underflow');
    const line = [[0], [Math.SQRT2]];
    const blurred = await solve(line, line, { solver, epsilon: 1 });
    sameCosts(t, blurred, { transportCost: 0.268941, regularizedCost: 0.379885 }, 1e-6, 'a cloud to itself');
  });
}

t.test('a point of no mass is as if absent, however far away', async (t) => {
  const [options, far] = [{ mass: '3', epsilon: 0.05 }, [1e9, -1e9, 0]];
  const [source, target] = [weighed(xs, [1, 2, 3]), weighed(ys, [5, 1])];
  const found = await solve([far, ...source], [...target, far], options);
  sameCosts(t, found, await solve(source, target, options), 1e-7);
});

t.test('each side is normalised, with a notice if the totals differ', async (t) => {
  const [equal, unequal] = await Promise.all(
    [1, 4].map((unit) =>
      solve(weighed(xs, [1, 2, 3]), weighed(ys, [5 * unit, unit]), { mass: '3', epsilon: 1 }),
    ),
  );
  t.equal(unequal.digest, equal.digest);
  t.same([equal.notices, unequal.notices], [[], ['the masses add up to 6 and 24; each side is scaled to 1']]);
});

t.test('one point a side', async (t) => {
  sameCosts(t, await solve([[1]], [[4]]), { transportCost: 4.5, regularizedCost: 4.5 }, 1e-7, 'apart');
  sameCosts(t, await solve([[1]], [[1]]), { transportCost: 0, regularizedCost: 0 }, 1e-7, 'together');
});

t.test('bakeries to cafés in Manhattan', needsRealData, async (t) => {
  const paths = ['bakery', 'cafe'].map((name) => realData(`manhattan_${name}.csv`));
  const known = [
    { epsilon: 1000, transportCost: 12318.6, regularizedCost: 13668.888 },
    { epsilon: 100, transportCost: 12288.185, regularizedCost: 12427.369 },
  ];
  for (const wanted of known) {
    const { epsilon } = wanted;
    sameCosts(t, await solve(...paths, { mass: 'mass', epsilon }), wanted, 1e-7, `ε = ${epsilon}`);
  }
});
