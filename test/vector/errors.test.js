import t from 'tap';
import { open } from './open.js';

const [cluster, other] = [await open(t), await open(t)];
const space = cluster.vector(4, { blocks: 2 });
const x = space.from([1, 2, 3, 4]);
const stack = (stride) => cluster.vector(4, { blocks: 2, stride }).zeros();

const MISTAKES = [
  [() => cluster.vector(-1), /length/],
  [() => cluster.vector(1.5), /length/],
  [() => cluster.vector(), /length/],
  [() => cluster.vector(4, { stride: 0 }), /stride/],
  [() => cluster.vector(4, { blocks: 0 }), /blocks/],
  [() => cluster.vector(4, { precision: 'f16' }), /precision/],
  [() => cluster.vector(2 ** 30, { blocks: 1 }), /past the limit/],
  [() => space.from([1, 2, 3]), /number of values/],
  [() => space.random({ seed: 0.5 }), /seed/],
  [() => space.constant(), /constant must be a number/],
  [() => x.filledWith(x), /constant must be a number/],
  [() => x.plus(cluster.vector(5, { blocks: 2 }).zeros()), /4 × 1 in 2 blocks and 5 × 1 in 2 blocks/],
  [() => x.dot(cluster.vector(4, { blocks: 3 }).zeros()), /do not match/],
  [() => stack(2).times(stack(3)), /do not match/],
  [() => x.minus(other.vector(4, { blocks: 2 }).zeros()), /different clusters/],
  [() => x.plus([1, 2, 3, 4]), /a number or a DistVec/],
  [() => x.dot(), /a number or a DistVec/],
  [() => x.norm(0.5), /at least 1/],
  [() => x.aggregate('mean'), /sum, max or min/],
  [() => x.zip(stack(2), 'weightedGap'), /same stride/],
  [() => x.map((value) => value), /code does not travel/],
  [() => x.map('affine', 1, x), /parameter must be a number/],
  [() => x.map('absent').norm(), /absent/],
  [() => x.map('notAFunction').norm(), /not a function/],
  [() => x.map('forgetful').norm(), /returned undefined at index/],
];

t.test('a mistake is an InputError that names it', async (t) => {
  for (const [mistake, message] of MISTAKES)
    await t.rejects(async () => mistake(), { name: 'InputError', message }, `${mistake}`);
});

t.test('a function that throws fails what needs it, and nothing else', async (t) => {
  const failing = x.map('failAt', 3).persist();
  await t.rejects(failing.norm(), /no good at 3/);
  t.equal(await x.aggregate('sum'), 10);
  await t.rejects(failing.plus(1).toArray(), /no good at 3/);
  await t.rejects(failing.cutLineage(), /no good at 3/);
  t.equal(await (await x.map('failAt', 4).cutLineage()).aggregate('sum'), 10);
});
