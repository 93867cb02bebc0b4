import t from 'tap';
import { lbfgs, minimize, sumOf, sumOverPartitions, sumOverRows, tron } from '#src/index';
import { springs } from '../fixtures/objectives.js';
import { near } from '../support/assertions.js';
import { sum } from '../support/training.js';
import { bowl, open, solved } from './support.js';

const [length, partitions] = [200, 5];
const objective = sumOverPartitions('springs', partitions, { length });
const zerosOn = (cluster, options) => cluster.vector(length, { blocks: 3, ...options }).zeros();
const data = Array.from({ length: partitions }, (_, p) => springs.load(p, partitions, { length }));
const balance = Array.from(
  { length },
  (_, j) =>
    sum(data.map(({ stiffness, anchors }) => stiffness[j] * anchors[j])) /
    sum(data.map(({ stiffness }) => stiffness[j])),
);

const cluster = await open(t);
const undisturbed = await solved(objective, zerosOn(cluster), lbfgs(), { tolerance: 1e-9 });

t.test('a sum over partitions meets its closed form', async (t) => {
  near(t, undisturbed.x, balance, 1e-6, 'in f64');
  near(t, (await solved(objective, zerosOn(cluster, { precision: 'f32' }))).x, balance, 1e-2, 'in f32');
});

t.test('killed workers change no bit', async (t) => {
  const events = [];
  const onWorkers = await open(t, { workers: 2, onEvent: (event) => events.push(event) });
  const named = (name) => events.filter(({ event }) => event === name);
  let last;
  for await (last of minimize(objective, zerosOn(onWorkers), lbfgs(), {
    tolerance: 1e-9,
    checkpointEvery: 4,
  })) {
    const victim = [2, 11].indexOf(last.iteration);
    if (victim >= 0) process.kill(named('worker-started')[victim].pid, 'SIGKILL');
  }
  t.equal(named('worker-lost').length, 2, 'one is lost before the first checkpoint, and one after');
  t.strictSame({ ...last, x: await last.x.toArray() }, undisturbed);
});

t.test('a sum over rows gives each its index in the whole vector, and the parameters', async (t) => {
  const { x } = await solved(sumOverRows('ladder', { spacing: 3 }), cluster.vector(5, { blocks: 3 }).zeros());
  near(t, x, [0, 3, 6, 9, 12], 1e-6);
});

t.test('objectives add and scale', async (t) => {
  const zeros = cluster.vector(3).zeros();
  const mixed = sumOf([3, sumOverRows('ladder', { spacing: 4 })], bowl(8, 1));
  const last = await solved(mixed, zeros);
  near(t, [...last.x, last.objective], [2, 5, 8, 30], 1e-6);
  await t.rejects(solved(mixed, zeros, tron()), { name: 'InputError', message: /second derivatives/ });

  const bowls = sumOf([3, bowl(0, 1)], bowl(8, 1));
  near(t, await (await bowls.hessianTimes(zeros, zeros.plus(1))).toArray(), [4, 4, 4], 0);
  t.throws(() => sumOf(), /number of terms/);
  t.throws(() => sumOf([NaN, bowls]), /finite number/);
  t.throws(() => sumOf(bowls, 2), { name: 'InputError', message: /evaluate/ });
});
