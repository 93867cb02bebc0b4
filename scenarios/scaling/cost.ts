/** The time of an iteration of L-BFGS on one batch, from its traffic and a few measured rates. */
import { trafficOf, type Shape, type Traffic } from './traffic.js';

export const PAIRS = 5;

/** CPU nanoseconds, fitted to the runs of this scenario. Those of the bus are for each of its two ends. */
const NS = { entry: 7, entryAndScore: 0.7, weight: 70, summed: 8, byte: 5, message: 65_000 };

export interface Site {
  workers: number;
  cores: number;
  /** From one process to another and back, through NATS. */
  roundTripSeconds: number;
  /** What one NATS server can pass on. */
  natsBytesASecond: number;
}

function arithmeticSeconds({ rows, features, perRow, scores }: Shape, { summedNumbers }: Traffic): number {
  const products = rows * perRow * (NS.entry + NS.entryAndScore * scores);
  return (products + features * scores * NS.weight + summedNumbers * NS.summed) / 1e9;
}

const socketSeconds = ({ bytes, messages }: Traffic['busiest']) =>
  (bytes * NS.byte + messages * NS.message) / 1e9;

/** Of the driver and all the workers. */
export const cpuSecondsOf = (shape: Shape, traffic: Traffic) =>
  arithmeticSeconds(shape, traffic) + 2 * socketSeconds(traffic);

/** The seconds for which each part is busy. They overlap, so an iteration takes between the largest and their sum. */
export function predict(shape: Shape, site: Site) {
  const traffic = trafficOf(shape, site.workers);
  const seconds = {
    arithmetic: arithmeticSeconds(shape, traffic) / site.cores,
    socket: socketSeconds(traffic.busiest),
    NATS: traffic.bytes / site.natsBytesASecond,
    latency: traffic.roundTrips * site.roundTripSeconds,
    driver: socketSeconds({ bytes: 0, messages: traffic.driverMessages }),
  };
  const [limit] = Object.entries(seconds).reduce((most, part) => (part[1] > most[1] ? part : most));
  return { traffic, seconds, limit };
}
