import { createHash } from 'node:crypto';
import type {
  CostTile,
  ShowScale,
  Sides,
  StoreFunction,
  StoreMatrix,
  StoreMetric,
} from '../../../actors/transport/costs.js';
import type { NumberMatrix } from '../../../actors/transport/partitions.js';
import type { LoadPoints, Offsets, Reach, ShowPoints } from '../../../actors/transport/points.js';
import { InputError } from '../../errors.js';
import { sum } from '../../kernels/arrays.js';
import type { Precision } from '../../kernels/kernels.js';
import { METRICS } from '../../kernels/transport.js';
import type { Job } from '../../runtime/driver/job.js';
import type { Draft, Value } from '../../runtime/driver/lineage.js';
import { DistVec } from '../../vector/dist-vec.js';
import type { GridSize } from '../../data/grid.js';
import { massesOf, type Cloud } from '../../data/clouds.js';
import { blockLength, bySide, partitionClouds, surveyed } from './partitions.js';

export const COST_NAMES = ['squared-euclidean', 'euclidean', 'cosine'] as const;
export type CostName = (typeof COST_NAMES)[number];
export type Cost = { name: CostName } | { custom: string } | { matrix: Draft<NumberMatrix> };

const LARGEST_TILE = 2 ** 28;

/** Two clouds on a grid of cells, and the cost between them. */
export interface Pairing {
  job: Job;
  clouds: Cloud[];
  grid: GridSize;
  cells: string;
  sides: Draft<Sides>;
  /** Both clouds' masses in the layout of the potentials, persisted. */
  masses: DistVec;
  /** A `METRICS` code, and the points or tiles that it reads. */
  metric: number;
  costs: Value;
  /** The source's centre less the target's. The kernels see the costs between the centred points. */
  shift: Float64Array;
  /** Whether the points are taken on the unit sphere. */
  normalise: boolean;
  /** Of |cost|: a bound on what the kernels see, and about the mean. */
  scale: { largest: number; mean: number };
  fingerprint: string;
  /** The points as they were given, in f64. */
  originals(): Value;
  /** The same pairing with its points in either precision, if its costs are between points. */
  inPrecision?: (precision: Precision) => Pairing;
}

const largestOf = (values: number[]) => values.reduce((a, b) => Math.max(a, b), 0);

function checkTileSize({ clouds, grid }: Pick<Pairing, 'clouds' | 'grid'>): void {
  if (Math.ceil(clouds[0].rows / grid[0]) * Math.ceil(clouds[1].rows / grid[1]) <= LARGEST_TILE) return;
  throw new InputError(
    `a stored tile of costs would be past the limit of ${LARGEST_TILE} pairs; use a larger grid`,
  );
}

export interface PairingRules {
  cost: Cost;
  precision: Precision;
  /** Whether each cloud may be centred on its own mean, which changes no balanced plan under ½‖x − y‖². */
  centresApart?: boolean;
}

export async function pairClouds(
  job: Job,
  clouds: Cloud[],
  grid: GridSize,
  { cost, precision, centresApart = false }: PairingRules,
): Promise<Pairing> {
  const normalise = 'name' in cost && cost.name === 'cosine';
  const { cells, group, masses, partitions, means } = await surveyed(
    partitionClouds(job, clouds, grid, normalise),
  );
  const dimension = clouds[1].columns;
  const sides = {
    sizes: clouds.map((cloud) => cloud.rows),
    dimension,
    group,
    masses: masses.toValue(),
    precision,
  };
  const fingerprintWith = async (more: string[]) => {
    const hash = createHash('sha256').update([...(partitions.hashes ?? []), ...more].join());
    for (const cloud of clouds) for await (const run of massesOf(job, cloud)) hash.update(run);
    return hash.digest('hex');
  };
  const load = (how: Omit<Draft<LoadPoints>, 'type'>) =>
    job.persist(job.define<LoadPoints>(group, { type: 'load', ...how }));
  const origin = new Float64Array(Math.max(dimension, clouds[0].columns));
  let given: Value | undefined;
  const originals = () =>
    (given ??= load({
      partitions: { ...partitions, normalise: false },
      precision: 'f64',
      centres: [origin, origin],
    }));
  const common = { job, clouds, grid, cells, sides, masses, normalise, originals };

  if (!('name' in cost)) {
    checkTileSize(common);
    const fromMatrix = (matrix: Draft<NumberMatrix>, known: string[] | null) =>
      ({ type: 'store-matrix', sides, matrix, hashes: known }) as const;
    const tiles = job.persist(
      'matrix' in cost
        ? job.define<StoreMatrix>(cells, fromMatrix(cost.matrix, null))
        : job.define<StoreFunction>(cells, {
            type: 'store-function',
            sides,
            points: originals(),
            name: cost.custom,
          }),
    );
    const scales = await job.collect<ShowScale, CostTile['scale']>(cells, { type: 'show-scale', tiles });
    const tileHashes = scales.map(({ hash }) => hash);
    if ('matrix' in cost) job.lineage.rewrite(tiles, fromMatrix(cost.matrix, tileHashes));
    const scale = {
      largest: largestOf(scales.map(({ largest }) => largest)),
      mean: sum(scales.map(({ mean }) => mean)),
    };
    return {
      ...common,
      metric: METRICS.stored,
      costs: tiles,
      shift: origin,
      scale,
      fingerprint: await fingerprintWith(tileHashes),
    };
  }

  // The dot-product form of the cost needs points near the origin. On the unit sphere, 1 − cos = ½ ‖x − y‖².
  const isDistance = cost.name === 'euclidean';
  const middle = means[0].map((mean, k) => (mean + means[1][k]) / 2);
  const centres = centresApart && !isDistance ? means : [middle, middle];
  const points = load({ partitions, precision, centres });
  const reaches = bySide(
    await job.collect<ShowPoints, Reach>(group, { type: 'show', points, field: 'reach' }),
    grid,
  );
  const span = sum(reaches.map((side) => Math.sqrt(largestOf(side.map(({ largest }) => largest)))));
  const apart = sum([...means[0]].map((mean, k) => (mean - means[1][k]) ** 2));
  const meanSquare = sum(reaches.flat().map(({ mean }) => mean)) + (centres === means ? apart : apart / 2);
  const scale = isDistance
    ? { largest: span, mean: Math.sqrt(meanSquare) }
    : { largest: span ** 2 / 2, mean: meanSquare / 2 };
  const pairing = {
    ...common,
    metric: isDistance ? METRICS.euclidean : METRICS.halfSquared,
    costs: points,
    shift: centres[0].map((x, k) => x - centres[1][k]),
    scale,
    fingerprint: await fingerprintWith([]),
  };
  const inPrecision = (wanted: Precision): Pairing => ({
    ...pairing,
    sides: { ...sides, precision: wanted },
    costs: wanted === precision ? points : load({ partitions, precision: wanted, centres }),
  });
  return { ...pairing, inPrecision };
}

/** The same pairing with its costs worked out once and kept. That changes no bit of any result. */
export function withStoredCosts(pairing: Pairing): Pairing {
  const { job, cells, sides, metric, costs: points } = pairing;
  if (metric === METRICS.stored) return pairing;
  checkTileSize(pairing);
  const costs = job.persist(job.define<StoreMetric>(cells, { type: 'store-metric', sides, points, metric }));
  return { ...pairing, metric: METRICS.stored, costs };
}

/** A pair's true cost is the one that the kernels see, plus the offsets of its two points. */
export function offsetsOf({ job, sides, masses, costs: points, shift }: Pairing): DistVec {
  if (shift.every((x) => x === 0)) return masses.filledWith(0);
  return DistVec.of(
    job,
    masses.layout,
    job.define<Offsets>(sides.group, { type: 'offsets', points, length: blockLength(masses) }),
  );
}
