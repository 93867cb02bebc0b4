/** The time of an iteration of L-BFGS on one batch, from its traffic and a few measured rates. */
import { trafficOf, type Load, type Shape, type Traffic } from './traffic.js';

export const PAIRS = 5;

/** Processor time, fitted to the benchmark's runs on 1 to 16 workers. */
const NS = {
  /** On the threads that compute. */
  entry: 1.9,
  entryAndScore: 0.7,
  row: 40,
  weight: 45,
  weightAndPair: 4,
  summed: 4,
  /** On the thread of a worker that owns its sockets. */
  worker: 8e6,
  cell: 0.6e6,
  block: 0.8e6,
  byte: 1.8,
  message: 350_000,
  /** The server's and the driver's. */
  ofServer: 75_000,
  driver: 13e6,
  ofDriver: 200_000,
};

export interface Site {
  workers: number;
  cores: number;
  /** From one process to another and back. A large array takes a second one, on its link. */
  roundTripSeconds: number;
  /** What a worker's network carries, in each direction. */
  linkBytesASecond: number;
}

function arithmeticSeconds({ rows, features, perRow, scores }: Shape, load: Load, pairs: number): number {
  const products = rows * (perRow * (NS.entry + NS.entryAndScore * scores) + NS.row * scores);
  const vectors = features * scores * (NS.weight + NS.weightAndPair * pairs);
  return (products * load.ofCells + vectors * load.ofWeights + load.summed * NS.summed) / 1e9;
}

const socketSeconds = ({ cells, blocks, bytes, messages }: Load) =>
  (NS.worker + cells * NS.cell + blocks * NS.block + bytes * NS.byte + messages * NS.message) / 1e9;

/** Of the busiest worker, the server and the driver. */
export const processorSecondsOf = (
  shape: Shape,
  { loads, messages, driverMessages }: Traffic,
  pairs = PAIRS,
) => ({
  worker: Math.max(...loads.map((load) => arithmeticSeconds(shape, load, pairs) + socketSeconds(load))),
  server: (messages * NS.ofServer) / 1e9,
  driver: (NS.driver + driverMessages * NS.ofDriver) / 1e9,
});

/** The seconds for which each part is busy. They overlap, so an iteration takes between the largest and their sum. */
export function predict(shape: Shape, site: Site) {
  const traffic = trafficOf(shape, site.workers);
  const most = (of: (load: Load) => number) => Math.max(...traffic.loads.map(of));
  const { server, driver } = processorSecondsOf(shape, traffic);
  const seconds = {
    arithmetic: most((load) => arithmeticSeconds(shape, load, PAIRS)) / (site.cores / site.workers),
    socket: most(socketSeconds),
    network: most(({ bytes }) => bytes / 2) / site.linkBytesASecond,
    NATS: server,
    latency: 2 * traffic.roundTrips * site.roundTripSeconds,
    driver,
  };
  const [limit] = Object.entries(seconds).reduce((most, part) => (part[1] > most[1] ? part : most));
  return { traffic, seconds, limit };
}
