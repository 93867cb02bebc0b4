import t from 'tap';
import { checkGradient, sumOverPartitions, sumOverRows } from '#src/index';
import { PROBLEMS } from '../fixtures/test-functions.js';
import { altered, bowl, logBarrier, open } from './support.js';

const cluster = await open(t);
const at = cluster.vector(50, { blocks: 3 }).random().plus(1.5);
const withOffset = (objective) => altered(objective, ({ value }) => ({ value: value + 1e9 }));
const scaled = (objective, factor) =>
  altered(objective, ({ gradient }) => ({ gradient: gradient.times(factor) }));

t.test('right derivatives pass', async (t) => {
  const pairs = cluster.vector(10, { stride: 2 });
  const cases = [
    ['with a Hessian', logBarrier, at],
    ['in f32', logBarrier, cluster.vector(50, { precision: 'f32' }).random().plus(1.5)],
    ['over rows', sumOverRows('rosenbrock'), pairs.random()],
    ['at a minimum of 0', sumOverRows('rosenbrock'), pairs.constant(1)],
    ['under a large constant', withOffset(bowl(0, 1)), at],
    ...Object.entries(PROBLEMS).map(([name, { start }]) => [
      name,
      sumOverPartitions('squares', 1, name),
      cluster.vector(start.length).from(start),
    ]),
  ];
  for (const [name, ...args] of cases) t.has(await checkGradient(...args), { passed: true }, name);
});

t.test('subtly wrong gradients fail', async (t) => {
  for (const [name, objective] of [
    ['too large by a thousandth', scaled(logBarrier, 1.001)],
    ['off by a hundredth in one coordinate', scaled(logBarrier, at.indices().equalTo(17).select(1.01, 1))],
    ['off by a hundredth under a large constant', withOffset(scaled(bowl(0, 1), 1.01))],
    ['zero', scaled(logBarrier, 0)],
    ['NaN', scaled(logBarrier, NaN)],
  ]) {
    t.has(await checkGradient(objective, at), { passed: false, hessianRelativeError: null }, name);
  }
});

t.test('a wrong Hessian fails, and is told from a wrong gradient', async (t) => {
  const hessianTimes = (x, v) => logBarrier.hessianTimes(x, v).times(1.001);
  const check = await checkGradient({ ...logBarrier, hessianTimes }, at, { directions: 2 });
  t.has([check.passed, check.slopes.length], [false, 2]);
  t.ok(check.relativeError < 1e-7 && check.hessianRelativeError > 9e-4, 'the errors', check);
});
