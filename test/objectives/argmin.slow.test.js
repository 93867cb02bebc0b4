import t from 'tap';
import { argmin, gradientDescent } from '#src/index';
import { PROBLEMS } from '../fixtures/test-functions.js';
import { near } from '../support/assertions.js';
import { sum } from '../support/training.js';

for (const [name, { start, minimum, residuals }] of Object.entries(PROBLEMS)) {
  t.test(name, async (t) => {
    const f = (x) => sum(residuals(x).map(([r]) => r * r));
    const gradient = (x) => x.map((_, j) => sum(residuals(x).map((each) => 2 * each[0] * each[1 + j])));
    for (const options of [{}, { gradient }]) {
      for (const factor of [1, 10, 100]) {
        const { x, objective, converged, message } = await argmin(
          f,
          start.map((each) => factor * each),
          options,
        );
        const what = `from ${factor} times, with ${Object.keys(options)[0] ?? 'differences'}: ${objective} at ${x}`;
        const steepest = Math.max(
          ...gradient(x).map((slope, j) => Math.abs(slope) * Math.max(1, Math.abs(x[j]))),
        );
        if (factor < 100) t.ok(converged && objective <= minimum * (1 + 1e-5) + 1e-12, what);
        else t.ok(converged ? steepest < 1e-3 * Math.max(1, objective) : message, what);
      }
    }
  });
}

t.test('a bowl, with nothing but its start', async (t) => {
  const result = await argmin(([a, b]) => (a - 3) ** 2 + b * b, [0, 0]);
  near(t, result.x, [3, 0], 1e-8);
  t.match(result, { converged: true, message: null });
  t.ok(Array.isArray(result.x) && result.evaluations > result.iterations);
  near(
    t,
    (await argmin(async ([a]) => (a - 1) ** 2 + 1, Float32Array.of(5), { solver: gradientDescent() })).x,
    [1],
    1e-3,
  );
});

t.test("differences suit the function's scale, and not only the coordinate's", async (t) => {
  for (const [f, start, least] of [
    [([a]) => (a / 1e9 - 3) ** 2, [0], 0],
    [([a]) => 1 - Math.exp(-(((a - 1.7e9) / 600) ** 2)), [1.7e9 + 300], 0],
    [([a]) => -Math.exp(-((a - 1e6 - 3) ** 2)), [1e6 + 2], -1],
    [([a, b]) => (a / 1e10 - 3) ** 2 + (b - 1) ** 2, [1, 0], 0],
    [([a]) => (a * 1e9 - 3) ** 2 + Math.cosh(a * 1e9 - 3), [0], 1],
  ]) {
    const { objective, converged } = await argmin(f, start);
    t.ok(converged && objective < least + 1e-5, `${f} gives ${objective}, ${converged}`);
  }
});

t.test('bounds hold for every call, and L1 gives exact zeros', async (t) => {
  const [lower, upper] = [
    [0, -Infinity, 2],
    [Infinity, 1, 2],
  ];
  const f = (x) => {
    if (x.some((each, j) => each < lower[j] || each > upper[j])) throw new Error(`called at ${x}`);
    return (x[0] + 1) ** 2 + (x[1] - 5) ** 2 + x[2] ** 2;
  };
  t.strictSame((await argmin(f, [4, 4, 4], { lower, upper })).x, [0, 1, 2]);
  const { x } = await argmin(([a, b]) => ((a - 3) ** 2 + (b - 0.5) ** 2) / 2, [1, 1], { l1: 1 });
  near(t, x, [2, 0], 1e-6);
  t.equal(x[1], 0);
  near(t, (await argmin(([a]) => a - Math.log(a), [30])).x, [1], 1e-5, 'a function that is NaN beyond 0');
});

t.test('it says when it has not converged', async (t) => {
  t.match(await argmin(([a]) => a, [0]), { converged: false, message: String });
  t.match(await argmin(([a]) => a * a, [1], { gradient: ([a]) => [-a] }), {
    converged: false,
    message: /wrong gradient/,
  });
});

t.test("mistakes are refused, and the function's own error comes through", async (t) => {
  const f = ([a]) => a * a;
  for (const [args, message] of [
    [[f, []], /the start/],
    [[f, [NaN]], /the start/],
    [[f], /the start/],
    [[null, [1]], /a function/],
    [[() => '1', [1]], /must return a number/],
    [[f, [1], { gradient: () => [1, 2] }], /gradient must be a list of 1 number/],
    [[f, [1], { lower: [0, 0] }], /lower must be a list of 1/],
    [[f, [1], { lower: 1, upper: 0 }], /above its upper/],
    [[f, [1], { maxIter: 3 }], /no option named maxIter/],
  ])
    await t.rejects(argmin(...args), { name: 'InputError', message });
  await t.rejects(
    argmin(() => Promise.reject(new RangeError('mine')), [1]),
    new RangeError('mine'),
  );
});
