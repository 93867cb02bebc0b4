import { createHash } from 'node:crypto';
import t from 'tap';
import { open } from './open.js';

const clusters = [await open(t), await open(t, { workers: 2, threads: 1 })];
const digestOf = (array) => createHash('sha256').update(array).digest('hex');

t.test('two workers give the bits of one process', async (t) => {
  for (const options of [{ blocks: 7 }, { blocks: 3, stride: 4, precision: 'f32' }]) {
    const [here, there] = await Promise.all(
      clusters.map(async (cluster) => {
        const space = cluster.vector(5003, options);
        const x = await space.random({ seed: 1 }).minus(0.5).times(30).exp().cutLineage();
        const y = space.random({ seed: 2 }).log().zip(x, 'weightedGap', 0.1);
        const negativeZeros = x.times(-0).toArray().then(digestOf);
        return Promise.all([
          x.dot(y),
          y.norm(3),
          y.aggregate('min'),
          y.toArray().then(digestOf),
          negativeZeros,
        ]);
      }),
    );
    t.strictSame(there, here, JSON.stringify(options));
  }
});

t.test('blocks of 8 MB, far past the largest NATS message, go in and come out whole', async (t) => {
  const values = new Float64Array(2_100_001).map((_, i) => Math.sin(i));
  for (const cluster of clusters) {
    const doubled = cluster.vector(values.length, { blocks: 2 }).from(values).times(2);
    t.equal(digestOf(await doubled.toArray()), digestOf(values.map((x) => 2 * x)));
  }
});

t.test('blocks that hold 1e17, 3 and -1e17 are always added along the same tree', async (t) => {
  for (const values of [
    [1e17, 3, -1e17],
    [1e17, -1e17, 3],
    [3, -1e17, 1e17],
  ]) {
    const sums = new Set();
    for (const cluster of clusters) {
      const vector = cluster.vector(3, { blocks: 3 }).from(values);
      for (let run = 0; run < 15; run++) sums.add(await vector.map('failAt', -1).aggregate('sum'));
    }
    t.same([...sums], [values[0] + values[1] + values[2]], `${values}`);
  }
});
