/** One batch of each published experiment, at full size, on a cluster that is assumed. */
import { chooseGrid, formatGrid } from '../../src/data/grid.js';
import { predict } from './cost.js';
import type { Shape } from './traffic.js';

const CORES = [100, 200, 400, 800];
const CORES_A_WORKER = 25;
/** Each worker has a link of 10 Gbit/s. */
const NETWORK = { roundTripSeconds: 0.0005, linkBytesASecond: 1.25e9 };

const LEAST_SQUARES = { rows: 1e8, features: 1e9, perRow: 30, scores: 1 };
const SOFTMAX = { rows: 2.5e8, features: 5e7, perRow: 100, scores: 10 };
const HEADINGS = [
  'Grid',
  'Cores',
  'GB',
  'Arithmetic',
  'Socket',
  'Network',
  'NATS',
  'Latency',
  'Driver',
  'Limit',
];

const usualGrid = (shape: Omit<Shape, 'grid'>) =>
  formatGrid(chooseGrid({ ...shape, nonzeros: shape.rows * shape.perRow, stride: shape.scores }));

const rowsFor = (shape: Shape) =>
  CORES.map((cores) => {
    const { traffic, seconds, limit } = predict(shape, {
      ...NETWORK,
      cores,
      workers: cores / CORES_A_WORKER,
    });
    const times = Object.values(seconds).map((time) => `${Number(time.toPrecision(2))} s`);
    return [shape.grid, String(cores), (traffic.bytes / 1e9).toFixed(0), ...times, limit];
  });

const tableOf = (shape: Omit<Shape, 'grid'>, grids: string[]) => [
  HEADINGS,
  ...grids.flatMap((grid) => rowsFor({ ...shape, grid })),
];

export const predictions = (): [title: string, table: string[][]][] => [
  ['least squares', tableOf(LEAST_SQUARES, [usualGrid(LEAST_SQUARES)])],
  ['softmax', tableOf(SOFTMAX, [usualGrid(SOFTMAX)])],
];
