import t from 'tap';
import { neededBytes } from '#scenarios/bench/scaling';
import { PAIRS, predict } from '#scenarios/scaling/cost';
import { measure, problemOf } from '#scenarios/scaling/measure';
import { trafficOf } from '#scenarios/scaling/traffic';
import { countTraffic } from '#scenarios/simulation/traffic-count';

const near = (t, found, wanted, share, what) =>
  t.ok(Math.abs(found / wanted - 1) <= share, `${what}: ${found} against ${wanted}`);

for (const [hosts, shape] of [
  [4, { grid: '3x5', rows: 3000, features: 200, scores: 1 }],
  [7, { grid: '6x6', rows: 300, features: 3000, scores: 3 }],
  [3, { grid: '5x1', rows: 1500, features: 40_000, scores: 3 }],
  [8, { grid: '8x1', rows: 4000, features: 2000, scores: 1 }],
  [4, { grid: '1x4', rows: 33_000, features: 200, scores: 1 }],
]) {
  t.test(`the model has the simulated traffic of ${hosts} hosts on a grid of ${shape.grid}`, async (t) => {
    const { data, settings } = problemOf({ ...shape, perRow: 10 });
    const { iterations } = await countTraffic(hosts, data, { ...settings, maxIterations: PAIRS + 1 });
    const counted = iterations.at(-1);
    const model = trafficOf({ ...shape, perRow: 10 }, hosts);
    t.equal(model.messages, counted.driverMessages + counted.peerMessages);
    t.equal(model.driverMessages, counted.driverMessages);
    near(t, model.bytes, counted.driverBytes + counted.peerBytes, 0.05, 'bytes');
    t.ok(
      counted.roundTrips >= model.roundTrips - 1 && counted.roundTrips <= 2 * model.roundTrips,
      'a link takes a round trip more',
    );
  });
}

t.test('the model has the bytes of a run over NATS', async (t) => {
  const shape = { grid: '2x1', rows: 3000, features: 50_000, perRow: 20, scores: 1 };
  near(t, trafficOf(shape, 2).bytes, (await measure(shape, 2)).bytes, 0.02, 'bytes');
});

t.test(
  'hosts that divide the grid by halves move no more than it needs, and share that equally',
  async (t) => {
    const [rows, features] = [1e8, 1e7];
    const { bytes, loads } = trafficOf({ rows, features, perRow: 30, scores: 1, grid: '128x1' }, 8);
    near(t, bytes, neededBytes([128, 1], 8, rows, features), 1e-2, 'in all');
    for (const load of loads) near(t, load.bytes, (2 * bytes) / 8, 1e-2, 'of one host');
  },
);

t.test('each part is the limit somewhere', async (t) => {
  const site = { workers: 2, cores: 2, roundTripSeconds: 1e-5, linkBytesASecond: 1e10 };
  const shape = { rows: 1e6, features: 1e6, perRow: 30, scores: 1, grid: '2x1' };
  t.equal(predict(shape, site).limit, 'arithmetic');
  t.equal(predict(shape, { ...site, cores: 1000 }).limit, 'socket');
  t.equal(predict(shape, { ...site, linkBytesASecond: 1e6 }).limit, 'network');
  t.equal(predict(shape, { ...site, roundTripSeconds: 1 }).limit, 'latency');
  const many = { ...site, workers: 64, cores: 64 };
  t.equal(predict({ ...shape, rows: 1000, features: 10, grid: '64x1' }, many).limit, 'driver');
  t.equal(predict({ ...shape, features: 3e6, grid: '64x1' }, many).limit, 'NATS');
});
