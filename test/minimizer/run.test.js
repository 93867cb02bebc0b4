import t from 'tap';
import { run } from '#src/minimizer/run';
import { lbfgs } from '#src/minimizer/solvers/lbfgs';
import { firstOf, gradientWithin, iterationsReach } from '#src/minimizer/stopping';
import { Penalty } from '#src/objectives/penalty';
import { near } from '../support/assertions.js';
import { clusterFor, collect, dot } from '../support/training.js';

const cluster = await clusterFor(t, { threads: 1 });

/** Minimizes a function from an array to `[value, ...gradient]`. `forgetting` hears of each fresh history. */
async function minimized(f, from, { lineSearch, signal, forgetting = () => undefined } = {}) {
  const space = cluster.vector(from.length);
  const pointAt = ({ x, value, gradient }) => ({
    x: space.from(x).persist(),
    value,
    gradient: space.from(gradient).persist(),
    cache: null,
  });
  const sampled = async (vector) => {
    const x = [...(await vector.toArray())];
    const [value, ...gradient] = f(x);
    return { x, value, gradient };
  };
  const objective = {
    evaluate: async (x) => pointAt(await sampled(x)),
    async trial(point, direction, step) {
      const carry = await sampled(point.x.plus(direction.times(step)));
      return { step, value: carry.value, slope: dot(carry.gradient, await direction.toArray()), carry };
    },
    accept: (point, direction, { carry }) => pointAt(carry),
    gradientFloor: () => 0,
  };
  const plain = lbfgs({ lineSearch });
  const solver = { ...plain, start: (...args) => (forgetting(), plain.start(...args)) };
  const shouldStop = firstOf(gradientWithin(1e-10), iterationsReach(200));
  const last = (
    await collect(
      run(
        { objectiveAt: () => objective, penalty: new Penalty(), solver, start: space.from(from), shouldStop },
        { signal },
      ),
    )
  ).at(-1);
  return { ...last, x: [...(await last.point.x.toArray())] };
}

const rosenbrock = ([x, y]) => [
  100 * (y - x * x) ** 2 + (1 - x) ** 2,
  -400 * x * (y - x * x) - 2 * (1 - x),
  200 * (y - x * x),
];

for (const lineSearch of ['wolfe', 'backtracking']) {
  t.test(`${lineSearch}: x − ln x from 30 reaches 1 through NaN trials`, async (t) => {
    let least = Infinity;
    const f = ([x]) => ((least = Math.min(least, x)), [x - Math.log(x), 1 - 1 / x]);
    const { x, reason } = await minimized(f, [30], { lineSearch });
    t.ok(least < 0, 'a trial was outside the domain');
    t.equal(reason, 'gradient-tolerance');
    near(t, x, [1], 1e-9);
  });

  t.test(`${lineSearch}: Rosenbrock's function falls at every iteration to its minimum`, async (t) => {
    const { x, history, iteration } = await minimized(rosenbrock, [-1.2, 1], { lineSearch });
    near(t, x, [1, 1], 1e-7);
    t.ok(iteration < 80, `in ${iteration} iterations`);
    t.strictSame(
      history,
      history.toSorted((a, b) => b - a),
    );
  });

  t.test(`${lineSearch}: two failed searches in a row end the run at the best point`, async (t) => {
    let starts = 0;
    const wrongSign = ([x]) => [x * x, -2 * x];
    const { x, reason, history } = await minimized(wrongSign, [3], {
      lineSearch,
      forgetting: () => starts++,
    });
    t.strictSame(
      { x, reason, history, starts },
      { x: [3], reason: 'line-search-failed', history: [9], starts: 2 },
    );
  });
}

t.test('failed searches that are not in a row only clear the history', async (t) => {
  let [calls, broken, starts] = [0, false, 0];
  const f = (x) => {
    broken ||= ++calls % 10 === 0 && starts < 3;
    return broken ? [NaN, NaN, NaN] : rosenbrock(x);
  };
  const { reason } = await minimized(f, [-1.2, 1], { forgetting: () => (starts++, (broken = false)) });
  t.strictSame({ reason, starts }, { reason: 'gradient-tolerance', starts: 3 });
});

t.test('a start at the minimum has converged', async (t) => {
  t.match(await minimized(rosenbrock, [1, 1]), {
    reason: 'gradient-tolerance',
    iteration: 0,
    evaluations: 1,
  });
});

t.test('a start that is not finite is a numerical error', (t) =>
  t.rejects(
    minimized(() => [NaN, 1], [0]),
    /numerical error/,
  ),
);

t.test('an abort in the middle of a search ends the run at the last whole iteration', async (t) => {
  const stop = new AbortController();
  let calls = 0;
  const f = (x) => (++calls === 8 && stop.abort(), rosenbrock(x));
  const { x, reason, history } = await minimized(f, [-1.2, 1], { signal: stop.signal });
  t.equal(reason, 'interrupted');
  t.ok(history.length > 1);
  t.equal(rosenbrock(x)[0], history.at(-1));
});
