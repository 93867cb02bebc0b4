/** The default ε, and the least that a precision allows. */
import type { PointSample, SamplePoints } from '../../../actors/transport/points.js';
import type { Cloud } from '../../data/clouds.js';
import { InputError } from '../../errors.js';
import { notice, warning } from '../../events.js';
import { joined, sum } from '../../kernels/arrays.js';
import { METRICS } from '../../kernels/transport.js';
import { allocatePlain } from '../../kernels/typed-arrays.js';
import type { Pairing } from '../../objectives/transport/pairing.js';
import { bySide, partitionClouds } from '../../objectives/transport/partitions.js';
import { transportGrid } from './problem.js';

/** Past this ratio of the largest cost to ε, rounding swamps the exponents. A default keeps well short of it. */
const SHARPEST = { f64: { given: 1e13, usual: 1e11 }, f32: { given: 1e6, usual: 1e4 } };
/** Of one cloud. */
const SAMPLE = { points: 4096, numbers: 2 ** 18 };
/** A point is a stray if it lies this many times as far from the median as this share of the mass does. */
const STRAY = { times: 6, share: 0.75 };

function quantileOf(values: Float64Array, weights: Float64Array, share: number): number {
  let left = share * sum([...weights]);
  const order = [...values.keys()].sort((i, j) => values[i] - values[j]);
  return values[order.find((i) => (left -= weights[i]) <= 0) ?? order[order.length - 1]];
}

/** The mean squared distance from the mean, without strays. */
function varianceOf({ coordinates, weights }: PointSample): number {
  const d = coordinates.length / weights.length;
  const axes = Array.from({ length: d }, (_, k) => weights.map((_, i) => coordinates[i * d + k]));
  const squaresFrom = (centre: number[]) =>
    weights.map((_, i) => axes.reduce((total, axis, k) => total + (axis[i] - centre[k]) ** 2, 0));
  const squares = squaresFrom(axes.map((axis) => quantileOf(axis, weights, 0.5)));
  // Where most of the mass is at one point, the others set the scale.
  const apart = weights.map((weight, i) => (squares[i] > 0 ? weight : 0));
  const limit =
    STRAY.times ** 2 * (quantileOf(squares, weights, STRAY.share) || quantileOf(squares, apart, STRAY.share));
  const kept = weights.map((weight, i) => (squares[i] <= limit ? weight : 0));
  const total = sum([...kept]);
  const meanOf = (values: Float64Array) =>
    values.reduce((mean, value, i) => mean + (kept[i] && (kept[i] / total) * value), 0);
  return limit > 0 ? meanOf(squaresFrom(axes.map(meanOf))) : 0;
}

/** The mean cost between the clouds once both are centred, from samples that no grid changes. */
async function centredCost({ job, normalise, metric, sides }: Pairing, clouds: Cloud[]): Promise<number> {
  const grid = transportGrid(
    clouds.map(({ rows }) => rows),
    'computed',
  );
  const { group, masses, partitions } = partitionClouds(job, clouds, grid, normalise);
  const size = Math.ceil(Math.min(SAMPLE.points, SAMPLE.numbers / sides.dimension) / Math.max(...grid));
  const samples = await job.collect<SamplePoints, PointSample>(group, { type: 'sample', partitions, size });
  masses.unpersist();
  const variances = bySide(samples, grid).map((parts) => {
    const all = (field: keyof PointSample) =>
      joined(
        parts.map((part) => part[field]),
        allocatePlain,
      );
    return varianceOf({ coordinates: all('coordinates'), weights: all('weights') });
  });
  return metric === METRICS.euclidean ? Math.sqrt(sum(variances)) : sum(variances) / 2;
}

const rounded = (value: number) => Number(value.toPrecision(2));

/** `clouds` are as they were given. */
export async function usualEpsilon(pairing: Pairing, clouds: Cloud[]): Promise<number> {
  const { job, metric, scale, sides } = pairing;
  const centred = metric === METRICS.stored ? 0 : await centredCost(pairing, clouds);
  const [usual, least] = [
    rounded((centred || scale.mean) / 20) || 1,
    rounded(scale.largest / SHARPEST[sides.precision].usual),
  ];
  const remedy = sides.precision === 'f32' ? 'use --precision f64' : 'leave out the farthest points';
  job.emit(
    usual >= least
      ? notice(
          `using epsilon = ${usual}, a twentieth of the mean cost${centred ? ' between the centred clouds' : ''}`,
        )
      : warning(
          `using epsilon = ${least} where ${usual} would suit most points, as costs reach ${rounded(scale.largest)}; ${remedy}`,
        ),
  );
  return Math.max(usual, least);
}

export function checkEpsilon({ scale: { largest }, sides: { precision } }: Pairing, epsilon: number): void {
  const sharpest = SHARPEST[precision].given;
  if (largest / epsilon <= sharpest) return;
  throw new InputError(
    `costs of up to ${largest.toPrecision(2)} need an epsilon of at least ${(largest / sharpest).toPrecision(2)} in ${precision}`,
  );
}
