import { createHash } from 'node:crypto';
import type {
  CostTile,
  ShowScale,
  Sides,
  StoreFunction,
  StoreMatrix,
  StoreMetric,
} from '../../../actors/transport/costs.js';
import type {
  LoadPoints,
  Numbers,
  Reach,
  ShareMasses,
  ShowPoints,
  Survey,
  Surveyed,
} from '../../../actors/transport/points.js';
import { InputError } from '../../errors.js';
import { sum } from '../../kernels/arrays.js';
import { METRICS, type Precision } from '../../kernels/kernels.js';
import type { Job } from '../../runtime/driver/job.js';
import type { Draft, Value } from '../../runtime/driver/lineage.js';
import { groupName, rangeOf } from '../../runtime/group.js';
import { DistVec } from '../../vector/dist-vec.js';
import type { GridSize } from '../../data/grid.js';
import { massesOf, type Cloud } from '../../data/clouds.js';

export const COST_NAMES = ['squared-euclidean', 'euclidean', 'cosine'] as const;
export type CostName = (typeof COST_NAMES)[number];
export type Cost = { name: CostName } | { custom: string } | { matrix: Draft<Numbers> };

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
  /** Of |cost|: a bound, and about the mean. */
  scale: { largest: number; mean: number };
  fingerprint: string;
  /** The points as they were given, in f64. */
  originals(): Value;
}

const largestOf = (values: number[]) => values.reduce((a, b) => Math.max(a, b), 0);

/** The points of each block of the potentials: source partitions, then target partitions. */
export const blockRanges = (clouds: Cloud[], grid: GridSize) =>
  clouds.flatMap((cloud, side) =>
    Array.from({ length: grid[side] }, (_, part) => ({ side, range: rangeOf(cloud.rows, grid[side], part) })),
  );

function paddedMasses(job: Job, clouds: Cloud[], grid: GridSize, cells: string, group: string): DistVec {
  const blocks = blockRanges(clouds, grid);
  const each = largestOf(blocks.map(({ range: [from, to] }) => to - from));
  const layout = {
    role: 'potentials',
    length: blocks.length * each,
    blocks: blocks.length,
    stride: 1,
    precision: 'f64',
  } as const;
  const shares = clouds.map(({ rows, masses }) => ({ rows, total: 1, spread: null, ...masses }));
  return DistVec.of(
    job,
    layout,
    job.define<ShareMasses>(group, { type: 'masses', clouds: shares, cells, length: each }),
  ).persist();
}

export function checkTileSize({ clouds, grid }: Pick<Pairing, 'clouds' | 'grid'>): void {
  if (Math.ceil(clouds[0].rows / grid[0]) * Math.ceil(clouds[1].rows / grid[1]) <= LARGEST_TILE) return;
  throw new InputError(
    `a stored tile of costs would be past the limit of ${LARGEST_TILE} pairs; use a larger grid`,
  );
}

export async function pairClouds(
  job: Job,
  clouds: Cloud[],
  cost: Cost,
  grid: GridSize,
  precision: Precision,
): Promise<Pairing> {
  const cells = groupName('coupling', 'plan', ...grid);
  const group = groupName('points', 'clouds', grid[0] + grid[1]);
  const masses = paddedMasses(job, clouds, grid, cells, group);
  const dimension = clouds[1].columns;
  const sides = {
    sizes: clouds.map((cloud) => cloud.rows),
    dimension,
    group,
    masses: masses.toValue(),
    precision,
  };
  const raw = {
    clouds: clouds.map(({ points }) => points),
    cells,
    masses: sides.masses,
    normalise: 'name' in cost && cost.name === 'cosine',
  };
  const surveys = await job.collect<Survey, Surveyed>(group, { type: 'survey', ...raw });
  const hashes = surveys.map(({ hash }) => hash);
  const fingerprintWith = async (more: string[]) => {
    const hash = createHash('sha256').update([...hashes, ...more].join());
    for (const cloud of clouds) for await (const run of massesOf(job, cloud)) hash.update(run);
    return hash.digest('hex');
  };
  const load = (
    how: Pick<LoadPoints, 'normalise' | 'precision'>,
    centre = new Float64Array(Math.max(dimension, clouds[0].columns)),
  ) => job.persist(job.define<LoadPoints>(group, { type: 'load', ...raw, ...how, hashes, centre }));
  let given: Value | undefined;
  const originals = () => (given ??= load({ normalise: false, precision: 'f64' }));
  const common = { job, clouds, grid, cells, sides, masses, originals };

  if (!('name' in cost)) {
    checkTileSize(common);
    const fromMatrix = (matrix: Draft<Numbers>, known: string[] | null) =>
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
      scale,
      fingerprint: await fingerprintWith(tileHashes),
    };
  }

  // The dot-product form of the cost needs points near the origin. On the unit sphere, 1 − cos = ½ ‖x − y‖².
  const bySide = <T>(parts: T[]) => [parts.slice(0, grid[0]), parts.slice(grid[0])];
  const means = bySide(surveys).map((side) =>
    new Float64Array(dimension).map((_, k) => sum(side.map(({ moment }) => moment[k]))),
  );
  const points = load(
    { normalise: raw.normalise, precision },
    means[0].map((mean, k) => (mean + means[1][k]) / 2),
  );
  const reaches = await job.collect<ShowPoints, Reach>(group, { type: 'show', points, field: 'reach' });
  const span = sum(bySide(reaches).map((side) => Math.sqrt(largestOf(side.map(({ largest }) => largest)))));
  const apart = sum([...means[0]].map((mean, k) => (mean - means[1][k]) ** 2));
  const meanSquare = sum(reaches.map(({ mean }) => mean)) + apart / 2;
  const isDistance = cost.name === 'euclidean';
  const scale = isDistance
    ? { largest: span, mean: Math.sqrt(meanSquare) }
    : { largest: span ** 2 / 2, mean: meanSquare / 2 };
  return {
    ...common,
    metric: isDistance ? METRICS.euclidean : METRICS.halfSquared,
    costs: points,
    scale,
    fingerprint: await fingerprintWith([]),
  };
}

/** The same pairing with its costs worked out once and kept. That changes no bit of any result. */
export function withStoredCosts(pairing: Pairing): Pairing {
  const { job, cells, sides, metric, costs: points } = pairing;
  if (metric === METRICS.stored) return pairing;
  checkTileSize(pairing);
  const costs = job.persist(job.define<StoreMetric>(cells, { type: 'store-metric', sides, points, metric }));
  return { ...pairing, metric: METRICS.stored, costs };
}
