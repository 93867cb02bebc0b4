import t from 'tap';
import { readCloud } from '#src/data/clouds';
import { TransportDual } from '#src/objectives/transport/dual';
import { pairClouds } from '#src/objectives/transport/pairing';
import { ignore } from '#src/runtime/sync';
import { temporaryStore } from '#src/cluster/stores';
import { VectorSpace } from '#src/vector/space';
import { near } from '../support/assertions.js';
import { clusterFor } from '../support/training.js';
import { cloud } from './support.js';

const STEP = 1e-5;

async function matchesDifferences(t, strength) {
  const { driver } = (await clusterFor(t, { threads: 1 })).parts;
  const job = driver.startJob({ store: temporaryStore(driver.world), emit: ignore });
  const read = (count) =>
    readCloud(
      job,
      cloud(count, 3, count).map((row) => row.map(Math.abs)),
      'a cloud',
      { mass: '3' },
    );
  const clouds = [await read(7), await read(5)];
  const pairing = await pairClouds(job, clouds, [3, 2], {
    cost: { name: 'squared-euclidean' },
    precision: 'f64',
  });
  const space = new VectorSpace(job, pairing.masses.layout);
  const z = Float64Array.from(cloud(1, pairing.masses.length, 3)[0], (value) => value / 5);
  const dual = new TransportDual(pairing, { epsilon: 0.5, strength });
  for (const epsilon of [0.5, 2]) {
    const at = (point) => dual.objectiveAt(epsilon).evaluate(space.from(point));
    const slopes = [];
    for (const i of z.keys()) {
      const [above, below] = [await at(z.with(i, z[i] + STEP)), await at(z.with(i, z[i] - STEP))];
      slopes.push((above.value - below.value) / (2 * STEP));
    }
    t.equal(
      slopes.filter((slope) => Math.abs(slope) > 1e-6).length,
      12,
      'each point has a slope, and no padding',
    );
    near(t, await (await at(z)).gradient.toArray(), slopes, 1e-8, `at ε = ${epsilon}`);
  }
}

for (const strength of [Infinity, 1e4, 0.7])
  t.test(`the dual's gradient matches finite differences at ρ = ${strength}`, (t) =>
    matchesDifferences(t, strength),
  );
