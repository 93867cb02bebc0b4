import t from 'tap';
import { adagrad, gradientDescent, lbfgs, minimize, owlqn, tron } from '#src/index';
import { near } from '../support/assertions.js';
import { collect } from '../support/training.js';
import { altered, bowl, logBarrier, open, solved } from './support.js';

const cluster = await open(t);
const space = cluster.vector(4, { blocks: 2 });
const objective = bowl(space.from([3, -2, 0.25, 1]), space.from([1, 2, 2, 4]));
const FIRST_ORDER = [gradientDescent(), adagrad()];

const PROBLEMS = [
  [
    'no penalty',
    {},
    [3, -2, 0.25, 1],
    [lbfgs(), lbfgs({ lineSearch: 'backtracking' }), tron(), ...FIRST_ORDER],
  ],
  ['l1', { l1: 1 }, [2, -1.5, 0, 0.75], [undefined, owlqn(), ...FIRST_ORDER]],
  ['l1 by coordinate', { l1: space.from([5, 0, 0, 2]) }, [0, -2, 0.25, 0.5], [owlqn()]],
  ['bounds that exclude the start', { lower: 0.5, upper: 2 }, [2, 0.5, 0.5, 1], [lbfgs(), ...FIRST_ORDER]],
  [
    'l1 and bounds by coordinate',
    { l1: 1, upper: space.from([1, -3, 9, Infinity]) },
    [1, -3, 0, 0.75],
    [owlqn()],
  ],
];

for (const [problem, options, wanted, solvers] of PROBLEMS) {
  t.test(problem, async (t) => {
    for (const solver of solvers) {
      const name = solver?.name ?? 'the default';
      const last = await solved(objective, space.zeros(), solver, options);
      t.has(last, { converged: true, reason: 'gap-tolerance', message: null }, name);
      near(t, last.x, wanted, 1e-4, name);
      t.same(
        [...last.x].map((x) => x === 0),
        wanted.map((x) => x === 0),
        'zeros are exact',
      );
    }
  });
}

t.test('there is a state for the start and for each iteration, and a given step is followed', async (t) => {
  const states = await collect(
    minimize(bowl(0, 1), space.constant(4), gradientDescent({ step: 0.5 }), { maxIterations: 2 }),
  );
  t.has(states, [
    { iteration: 0, objective: 32, gradientNorm: 8, reason: null },
    { iteration: 1, objective: 8, gradientNorm: 4, reason: null },
    { iteration: 2, objective: 2, gradientNorm: 2, reason: 'max-iterations', converged: false },
  ]);
});

t.test('x − ln x from 30: NaN trials shorten the step', async (t) => {
  for (const solver of [lbfgs(), lbfgs({ lineSearch: 'backtracking' }), tron(), ...FIRST_ORDER]) {
    const values = [];
    const watched = { ...logBarrier, ...altered(logBarrier, ({ value }) => void values.push(value)) };
    const { x, converged } = await solved(watched, cluster.vector(1).constant(30), solver);
    t.ok(converged && values.includes(NaN), `${solver.name} meets a NaN and converges`);
    near(t, x, [1], 1e-5);
  }
});

t.test('a gradient of the wrong sign keeps the best point and suggests the check', async (t) => {
  const wrong = altered(objective, ({ gradient }) => ({ gradient: gradient.times(-1) }));
  for (const solver of [lbfgs(), owlqn(), ...FIRST_ORDER]) {
    const last = await solved(wrong, space.constant(1), solver, { maxIterations: 80 });
    t.match(last, { converged: false, message: /checkGradient/ }, solver.name);
    near(t, last.x, [1, 1, 1, 1], 1e-12);
  }
});

t.test('an abort ends with the best point, or with its reason if there is none', async (t) => {
  const stop = new AbortController();
  const { signal } = stop;
  const states = [];
  for await (const state of minimize(objective, space.zeros(), lbfgs(), { signal })) {
    if (states.push(state) === 3) stop.abort(new Error('enough'));
  }
  t.has(states.slice(3), [{ reason: 'interrupted', converged: false, objective: states[2].objective }]);
  await t.rejects(solved(objective, space.zeros(), lbfgs(), { signal }), /enough/);
});

t.test('a mistake is an InputError that names it', async (t) => {
  const x = space.zeros();
  for (const [args, message] of [
    [[() => 0, x], /evaluate function/],
    [[objective, [0, 0, 0, 0]], /DistVec/],
    [[objective, x, lbfgs], /what lbfgs\(\)/],
    [[objective, x, { tolerance: 1 }], /what lbfgs\(\)/],
    [[objective, x, lbfgs(), { tolerence: 1 }], /tolerence/],
    [[objective, x, lbfgs(), { l1: 1 }], /cannot work with an L1 penalty; use owlqn/],
    [[objective, x, owlqn(), { l1: -1 }], /negative/],
    [[objective, x, lbfgs(), { lower: 2, upper: 1 }], /above its upper bound/],
    [[altered(objective, () => ({ value: x.norm() })), x], /value must be a number/],
    [[altered(objective, () => ({ gradient: [0] })), x], /gradient must be a DistVec/],
    [[{ evaluate: async () => undefined }, x], /value must be a number/],
  ]) {
    await t.rejects(solved(...args), { name: 'InputError', message }, `${message}`);
  }
});
