/** Merging, sorting, skipping and the coarse problem, judged pair by pair from the potentials. */
import t from 'tap';
import { near } from '../support/assertions.js';
import { seeded } from '../support/data.js';
import { cloud, clumps, cosine, costMatrix, distance, judged, sameCosts, solverFor } from './support.js';

const solve = await solverFor(t);
const random = seeded(3);
const uneven = (points) => points.map((_, i) => (i % 17 === 0 ? 0 : 10 ** (3 * random())));
const colours = [clumps(1500, 3, 1), clumps(1100, 3, 2)];
const spread = [cloud(700, 30, 5), cloud(600, 30, 6)];
const repeated = [clumps(1200, 2, 3, 30), clumps(900, 2, 4, 20)];

for (const [what, clouds, options, cost] of [
  ['colours', colours, { epsilon: 0.001 }],
  ['colours in f32', colours, { epsilon: 0.002, precision: 'f32' }],
  ['colours at a loose tolerance', colours, { epsilon: 0.001, tolerance: 0.05, grid: '3x5' }],
  ['colours at an ε below their spacing', colours, { epsilon: 5e-5, tolerance: 1e-3 }],
  ['distances', colours, { epsilon: 0.01, cost: 'euclidean' }, distance],
  ['cosines', colours, { epsilon: 0.002, cost: 'cosine' }, cosine],
  ['a line', [cloud(2000, 1, 1), clumps(700, 1, 2, 1e6)], { epsilon: 1e-4 }],
  ['twelve dimensions', [clumps(800, 12, 1), clumps(900, 12, 2)], { epsilon: 0.01 }],
  ['thirty dimensions', spread, { epsilon: 0.03, grid: '3x2', sourceMasses: uneven(spread[0]) }],
  [
    'distances in thirty dimensions',
    spread,
    { epsilon: 0.01, cost: 'euclidean', precision: 'f32' },
    distance,
  ],
  [
    'a very sharp plan in thirty dimensions',
    [cloud(270, 30, 5), cloud(270, 30, 6)],
    { epsilon: 0.02, maxIterations: 300 },
  ],
  ['enough work to begin in f32', [cloud(900, 140, 5), cloud(800, 140, 6)], { epsilon: 0.4 }],
  ['unbalanced, in thirty dimensions', spread, { epsilon: 0.1, unbalanced: 5 }],
  ['a few points against many', [cloud(3, 2, 1), cloud(4000, 2, 2)], { epsilon: 0.002, grid: '4x2' }],
  [
    'stray points',
    [
      [...colours[0], [40, 0, 0]],
      [[0, -300, 7], ...colours[1]],
    ],
    { epsilon: 0.02, tolerance: 1e-6 },
  ],
  [
    'repeated points of uneven masses',
    repeated,
    { epsilon: 0.001, sourceMasses: uneven(repeated[0]), targetMasses: uneven(repeated[1]) },
  ],
  ['unbalanced colours', colours, { epsilon: 0.001, unbalanced: 0.05 }],
]) {
  t.test(what, async (t) => {
    const found = await solve(...clouds, { ...options, potentials: true, map: true, plan: true, top: 4 });
    const truth = judged(clouds, found, { ...options, cost });
    const { tolerance = options.precision ? 1e-4 : 1e-8 } = options;
    const rounding = options.precision ? 3e-5 : tolerance / 1000;
    t.ok(
      found.converged && found.marginalError <= tolerance,
      `it converges, in ${found.evaluations} evaluations`,
    );
    t.ok(truth.marginalError <= found.marginalError + rounding, 'the marginal error is no more than it says');
    t.ok(truth.marginalError >= found.marginalError - tolerance / 50 - rounding, 'and hardly less');
    near(t, found.transportCost / truth.transportCost, 1, Math.min(tolerance, 1e-4), 'the cost');
    const flat = (rows) => rows.flatMap((row) => [...row].map((x) => (Number.isNaN(x) ? 77 : x)));
    near(t, flat(found.map), flat(truth.map), Math.min(100 * tolerance, 1e-3), 'the map');

    const { source, target, mass } = found.plan;
    const some = [1, 2, clouds[0].length - 2];
    const largest = (i) =>
      clouds[1]
        .map((_, j) => truth.entry(i, j))
        .sort((p, q) => q - p)
        .slice(0, 4);
    const listed = some.flatMap((i) => [...mass.keys()].filter((k) => source[k] === i));
    const ratios = (wanted) => listed.map((k, n) => mass[k] / wanted(k, n));
    const ones = some.flatMap(() => [1, 1, 1, 1]);
    near(
      t,
      ratios((_, n) => some.flatMap(largest)[n]),
      ones,
      1e-3,
      "the plan's largest entries",
    );
    near(
      t,
      ratios((k) => truth.entry(source[k], target[k])),
      ones,
      1e-3,
      'and whose they are',
    );
  });
}

t.test('where f32 would hide an error, the run ends in f64', async (t) => {
  const [xs, ys] = [cloud(60, 3, 1), cloud(50, 3, 2)];
  const wild = (points) => points.map(() => 10 ** (-45 * random()));
  for (const [what, clouds, options] of [
    [
      'a far point',
      [
        [...xs, [60, 0, 0]],
        [...ys, [61, 0, 0]],
      ],
      { epsilon: 0.02 },
    ],
    [
      'the same in many dimensions',
      spread.map((points) => [...points, points[0].map((x) => x + 30)]),
      { epsilon: 0.1 },
    ],
    ['a vast ε', [xs, ys], { epsilon: 1e7 }],
    [
      'masses over 45 decades',
      spread,
      { epsilon: 0.1, sourceMasses: wild(spread[0]), targetMasses: wild(spread[1]) },
    ],
  ]) {
    const found = await solve(...clouds, { ...options, precision: 'f32', potentials: true, map: true });
    const truth = judged(clouds, found, options);
    t.ok(found.converged && truth.marginalError <= found.marginalError + 1e-9, what);
    near(t, found.regularizedCost, (await solve(...clouds, options)).regularizedCost, 1e-4);
    near(t, [...found.map[7]], truth.map[7], 1e-3);
  }
});

t.test('a limit that falls among the stages still leaves a plan of mass 1', async (t) => {
  for (const [solver, precision] of [
    ['auto', 'f64'],
    ['sinkhorn', 'f64'],
    ['auto', 'f32'],
  ]) {
    const found = await solve(...spread, {
      epsilon: 0.01,
      maxIterations: 3,
      tolerance: 1e-8,
      solver,
      precision,
    });
    t.ok(!found.converged && found.marginalError <= 2, `${solver} in ${precision}: ${found.marginalError}`);
  }
});

t.test('auto finds what plain L-BFGS does, in a fraction of the passes', async (t) => {
  const [auto, plain] = [
    await solve(...colours, { epsilon: 0.002 }),
    await solve(...colours, { epsilon: 0.002, solver: 'lbfgs' }),
  ];
  sameCosts(t, auto, plain, 1e-7);
  t.ok(auto.evaluations < plain.evaluations / 3, `${auto.evaluations} against ${plain.evaluations}`);
});

t.test('so it does in many dimensions, from points or from a matrix', async (t) => {
  const plain = await solve(...spread, { epsilon: 0.1, solver: 'lbfgs' });
  for (const options of [{}, { costMatrix: costMatrix(...spread) }]) {
    const auto = await solve(...spread, { epsilon: 0.1, ...options });
    sameCosts(t, auto, plain, 1e-7);
    t.ok(auto.evaluations < plain.evaluations / 3, `${auto.evaluations} against ${plain.evaluations}`);
  }
});

t.test('equal points are merged before the grid is chosen', async (t) => {
  const few = [cloud(5, 3, 1), cloud(4, 3, 2)];
  const many = few.map((points) => Array.from({ length: 200_000 }, (_, i) => points[i % points.length]));
  const found = await solve(...many, { epsilon: 0.05 });
  sameCosts(t, found, await solve(...few, { epsilon: 0.05, solver: 'sinkhorn' }), 1e-7);
  t.equal(found.grid, '1x1');
});
