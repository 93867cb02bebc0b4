/** Sums and broadcasts that several hosts share, on the simulated network. */
import t from 'tap';
import { chooseBlocks, chooseGrid } from '#src/data/grid';
import { connect, train, transport } from '#src/index';
import { countTraffic } from '#scenarios/simulation/traffic-count';
import { dataOf, Problem, SHAPES } from '#scenarios/simulation/problems';
import { Simulation } from '#scenarios/simulation/simulation';
import { near } from '../support/assertions.js';
import { lines, seeded } from '../support/data.js';

const [wider, taller] = [SHAPES.wider, SHAPES.taller].map((shape) => new Problem(dataOf(shape)));
const dense = new Problem(dataOf({ rows: 600, features: 260, perRow: 20 }));
const lbfgs = { solver: 'lbfgs', maxIterations: 2 };

async function onHosts(count, work) {
  const simulation = new Simulation(1, { maxPayloadBytes: 1 << 20, listening: 1 });
  simulation.addHosts(count);
  const { driver, cluster } = simulation.addDriver();
  await simulation.time.runUntil(() => driver.membership.hosts.size === count, 1000);
  return simulation.time.finish(work(cluster, simulation));
}

for (const [what, problem, settings] of [
  ['a column of several blocks', wider, { ...lbfgs, grid: '7x1' }],
  ['the same in f32', wider, { ...lbfgs, grid: '7x1', precision: 'f32' }],
  ['dual descent on such a column', wider, { solver: 'dual-cd', grid: '4x1' }],
  ['a working set from it', wider, { solver: 'cd', l1: 0.003, grid: '4x1' }],
  ['scores in slices', taller, { ...lbfgs, grid: '1x6' }],
  ['the same in f32', taller, { ...lbfgs, grid: '1x6', precision: 'f32' }],
  ['a Hessian in slices', dense, { solver: 'newton', maxIterations: 2, grid: '6x1' }],
]) {
  t.test(`${what} gives one digest on any hosts`, async (t) => {
    const digest = await problem.undisturbedDigest(settings);
    for (const hosts of [3, 7]) {
      const { summary } = await onHosts(hosts, (cluster) =>
        train(cluster, problem.data, { ...settings, speculation: false }),
      );
      t.match(summary, { digest, workers: hosts });
    }
  });
}

t.test('however the weights are cut, the optimum is the same', async (t) => {
  const cluster = await connect({ threads: 1 });
  t.teardown(() => cluster.close());
  const optimum = async (settings) =>
    (await train(cluster, wider.data, { gap: 1e-9, ...settings })).summary.objective;
  for (const settings of [{ solver: 'lbfgs' }, { solver: 'dual-cd' }, { solver: 'cd', l1: 0.003 }])
    near(t, await optimum({ ...settings, grid: '4x1' }), await optimum({ ...settings, grid: '1x1' }), 1e-8);
  near(
    t,
    await optimum({ ...lbfgs, maxIterations: 100, gap: 1e-5, grid: '4x1', precision: 'f32' }),
    await optimum({ grid: '1x1' }),
    1e-5,
  );
});

t.test('an f32 job sends half the bytes', async (t) => {
  for (const [{ data }, grid] of [
    [wider, '4x1'],
    [taller, '1x4'],
  ]) {
    const bytesIn = async (precision) =>
      (await countTraffic(4, data, { ...lbfgs, grid, precision })).iterations.at(-1).peerBytes;
    near(t, (await bytesIn('f32')) / (await bytesIn('f64')), 0.5, 0.06, grid);
  }
});

t.test("transport's messages follow the hosts, and not the cells", async (t) => {
  const random = seeded(1);
  const clouds = [1, 2].map(() =>
    lines(['x,y', ...Array.from({ length: 96 }, () => `${random()},${random()}`)]),
  );
  const messagesOn = async (grid) => {
    const totals = [];
    const onEvent = ({ event, messages }) => event === 'iteration' && totals.push(messages);
    await onHosts(2, (cluster) =>
      transport(cluster, ...clouds, { grid, solver: 'sinkhorn', epsilon: 0.05, maxIterations: 4, onEvent }),
    );
    return totals[3] - totals[2];
  };
  const few = await messagesOn('4x4');
  t.ok(few > 0);
  t.equal(await messagesOn('16x16'), few);
});

t.test('default grids grow to 64 cells as the data can feed them', async (t) => {
  const cellsFor = (rows, features, perRow) => {
    const shape = { rows, features, nonzeros: rows * perRow, stride: 1 };
    const grid = chooseGrid(shape);
    t.equal(chooseBlocks(grid, shape) % grid[1], 0, 'each column has as many blocks');
    return grid[0] * grid[1];
  };
  t.equal(cellsFor(1000, 20, 20), 1);
  t.equal(cellsFor(600_000, 50, 12), 16);
  t.equal(cellsFor(50_000, 700_000, 300), 16);
  t.equal(cellsFor(2e6, 1e6, 40), 64);
});
