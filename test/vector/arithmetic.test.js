import fc from 'fast-check';
import t from 'tap';
import { uniform } from '#src/kernels/random';
import { DistVec } from '#src/vector/dist-vec';
import { near } from '../support/assertions.js';
import { listOf, open } from './open.js';

const cluster = await open(t);
const sum = (values) => values.reduce((a, b) => a + b, 0);

const METHODS = {
  plus: (a, b) => a + b,
  minus: (a, b) => a - b,
  times: (a, b) => a * b,
  dividedBy: (a, b) => a / b,
  atLeast: (a, b) => Math.max(a, b),
  atMost: (a, b) => Math.min(a, b),
  lessThan: (a, b) => Number(a < b),
  equalTo: (a, b) => Number(a === b),
  select: (a, b, c) => (a !== 0 ? b : c),
  abs: Math.abs,
  sign: Math.sign,
  sqrt: Math.sqrt,
  exp: Math.exp,
  log: Math.log,
};

const SHAPES = [
  [0, { blocks: 3 }],
  [2, { blocks: 5 }],
  [1100, {}],
  [37, { blocks: 3, precision: 'f32' }],
  [7, { blocks: 2, stride: 3 }],
  [2, { blocks: 4, stride: 5, precision: 'f32' }],
];

for (const [length, options] of SHAPES) {
  t.test(`${length} rows, ${JSON.stringify(options)}`, async (t) => {
    const { stride = 1, precision = 'f64' } = options;
    const space = cluster.vector(length, options);
    const [round, tolerance] = precision === 'f32' ? [Math.fround, 2e-7] : [Number, 1e-14];
    const fill = (make) => Array.from({ length: length * stride }, (_, i) => round(make(i)));
    const [as, bs] = [fill((i) => 0.1 + (i % 7)), fill((i) => (i % 3) - 1.9)];
    const [a, b] = [space.from(as), space.from(bs)];
    t.same([a.length, a.stride, a.precision], [length, stride, precision]);

    const made = {
      zeros: [space.zeros(), () => 0],
      constant: [space.constant(0.1), () => 0.1],
      random: [space.random({ seed: 9 }), (i) => uniform(9, i)],
      filledWith: [a.filledWith(-2), () => -2],
      indices: [a.indices(), (i) => i],
      'plus a multiple': [a.plus(b.times(3)), (i) => as[i] + 3 * bs[i]],
      select: [b.lessThan(0).select(a, 4), (i) => (bs[i] < 0 ? as[i] : 4)],
      map: [a.map('affine', 2, 5), (i) => 2 * as[i] + 5 + i],
      zip: [a.zip(b, 'weightedGap', 3), (i) => 3 * (as[i] - bs[i]) * i],
    };
    for (const [method, plain] of Object.entries(METHODS)) {
      if (plain.length < 3) made[method] = [a[method](b), (i) => plain(as[i], bs[i])];
      if (plain.length === 2) made[`${method} a number`] = [a[method](2.5), (i) => plain(as[i], 2.5)];
    }
    for (const [name, [vector, plain]] of Object.entries(made))
      near(t, await vector.toArray(), fill(plain), tolerance, name);

    const aggregates = await Promise.all([a.dot(b), ...['sum', 'max', 'min'].map((how) => b.aggregate(how))]);
    const dot = sum(as.map((x, i) => x * bs[i]));
    near(t, aggregates, [dot, sum(bs), Math.max(...bs), Math.min(...bs)], 1e-12, 'aggregates');
    const sizes = bs.map(Math.abs);
    const norms = [
      ...[1, 2, 3.5].map((p) => sum(sizes.map((x) => x ** p)) ** (1 / p)),
      Math.max(0, ...sizes),
    ];
    near(t, await Promise.all([1, 2, 3.5, Infinity].map((p) => b.norm(p))), norms, 1e-12, 'norms');
  });
}

t.test('a vector of stride 1 is repeated along a stack', async (t) => {
  const [narrow, wide] = [1, 2].map((stride) => cluster.vector(3, { stride, blocks: 2 }));
  const [rows, stack] = [narrow.zeros().indices(), wide.from([1, 2, 3, 4, 5, 6])];
  t.same(await listOf(stack.times(rows)), [0, 0, 3, 4, 10, 12]);
  t.same(await listOf(rows.plus(stack.times(2))), [2, 4, 7, 9, 12, 14]);
  const pairs = [
    [rows, rows],
    [stack, stack],
    [rows, stack],
    [rows, rows.plus(1)],
  ];
  t.same(
    await DistVec.dots(pairs),
    [5, 91, 29, 8],
    'a dot product does not depend on the others in its pass',
  );
  t.same(await DistVec.dots([]), []);
});

t.test('random expressions equal the same work on plain arrays', async (t) => {
  const [rows, stride] = [5, 3];
  const [narrow, wide] = [1, stride].map((each) => cluster.vector(rows, { stride: each, blocks: 3 }));
  const elements = Array.from({ length: rows * stride }, (_, i) => i);
  const rowOf = (i) => Math.floor(i / stride);
  const leaves = [
    [wide.from(elements.map((i) => (i % 4) - 2)), (i) => (i % 4) - 2],
    [wide.zeros().indices(), (i) => i],
    [narrow.from([2, 1, 0, -1, -2]), (i) => 2 - rowOf(i)],
    [narrow.zeros().indices(), rowOf],
  ].map(([vector, plain]) => ({ vector, values: elements.map(plain) }));
  // Operands are any earlier results, so work is shared. Small whole numbers keep every result exact.
  const method = fc.constantFrom(
    'plus',
    'minus',
    'times',
    'atLeast',
    'atMost',
    'lessThan',
    'equalTo',
    'select',
    'abs',
  );
  const operand = fc.oneof(fc.record({ back: fc.nat(5) }), fc.integer({ min: -3, max: 3 }));
  const steps = fc.array(fc.tuple(method, fc.nat(2), operand, operand), {
    minLength: 1,
    maxLength: 30,
    size: 'max',
  });
  const property = fc.asyncProperty(steps, async (program) => {
    const results = [...leaves];
    const resolve = (given) =>
      typeof given === 'number'
        ? { vector: given, values: elements.map(() => given) }
        : results.at(-1 - (given.back % results.length));
    for (const [name, back, ...rest] of program) {
      const operands = [{ back }, ...rest].slice(0, METHODS[name].length).map(resolve);
      const [first, ...others] = operands.map(({ vector }) => vector);
      const values = elements.map((i) => METHODS[name](...operands.map((each) => each.values[i])));
      fc.pre(values.every((x) => Math.abs(x) < 2 ** 24));
      results.push({ vector: first[name](...others), values });
    }
    const { vector, values } = results.at(-1);
    const widened = wide.zeros().plus(vector);
    const [found, total] = await Promise.all([widened.toArray(), widened.aggregate('sum')]);
    return total === sum(values) && values.every((x, i) => x === found[i]);
  });
  await t.resolves(fc.assert(property, { seed: 3, numRuns: 200 }));
});

t.test('very long chains', async (t) => {
  const start = cluster.vector(3, { blocks: 2 }).from([0, 1, 2]);
  const chain = (steps, next) => listOf(Array.from({ length: steps }).reduce(next, start));
  t.same(await chain(50_000, (x) => x.plus(1)), [50_000, 50_001, 50_002], 'fused');
  t.same(await chain(200, (x) => x.plus(x)), [0, 2 ** 200, 2 ** 201], 'each step used twice');
  t.same(await chain(1000, (x) => x.map('increment')), [1000, 1001, 1002], 'each step a value');
});

t.test('more vectors in one call of dots than a program has registers', async (t) => {
  const ones = cluster.vector(2).constant(1);
  const vectors = Array.from({ length: 1500 }, (_, i) => ones.times(i));
  const pairs = [...vectors, ...vectors].map((vector) => [vector, ones]);
  near(
    t,
    await DistVec.dots(pairs),
    pairs.map((_, i) => 2 * (i % 1500)),
    0,
    'each is right',
  );
});

t.test('norms neither overflow nor underflow', async (t) => {
  const space = cluster.vector(3, { blocks: 2 });
  for (const scale of [1e300, 1e160, 1e-160, 1e-300, 2 ** -1060]) {
    const vector = space.from([3 * scale, 0, -4 * scale]);
    const norms = await Promise.all([1, 2, 3, 5000, Infinity].map((p) => vector.norm(p)));
    near(
      t,
      norms.map((norm) => norm / scale),
      [7, 5, Math.cbrt(91), 4, 4],
      scale < 1e-308 ? 1e-4 : 1e-14,
      `${scale}`,
    );
  }
  for (const odd of [0, Infinity, NaN]) {
    const norms = await Promise.all([1, 2, 3, Infinity].map((p) => space.from([0, odd, 0]).norm(p)));
    t.ok(
      norms.every((norm) => Object.is(norm, odd)),
      `${odd}`,
    );
  }
});
