/** Better places than 0 for a solver to start, with costs between points. */
import type { Clusters } from '../../../actors/transport/clusters.js';
import type {
  Carry,
  FindCentres,
  ShowScatter,
  SolveCoarse,
} from '../../../actors/transport/coarse-problem.js';
import type { Peaks } from '../../../actors/transport/coupling.js';
import type { GatherPeaks } from '../../../actors/transport/points.js';
import { sum } from '../../kernels/arrays.js';
import { METRICS } from '../../kernels/transport.js';
import type { DistVec } from '../../vector/dist-vec.js';
import { COARSE_ACTOR } from './clusters.js';
import type { TransportDual } from './dual.js';

/** The centres stand for their points at an ε of this many times the mean cost from a point to its centre. */
const BLUR = 0.5;
/** What a point's largest exponent may be at the start. */
const PEAK = { least: -5, most: 15 };

/** Moves each potential of one side at which the point's entries would overflow, or all underflow. It takes a pass. */
export function withPeaksInRange(dual: TransportDual, z: DistVec, epsilon: number, side: number): DistVec {
  const { job, cells } = dual.pairing;
  const peaks = job.define<Peaks>(cells, { type: 'peaks', plan: dual.planAt(z, epsilon), side });
  const found = dual.vectorOf<GatherPeaks>({ type: 'gather-peaks', cells, peaks, side });
  const excess = found.minus(found.atLeast(PEAK.least).atMost(PEAK.most));
  const moved = z.minus(excess.times(epsilon).dividedBy(dual.unit));
  return dual.isSource
    .equalTo(1 - side)
    .times(dual.unit)
    .select(moved, z)
    .fixed();
}

/**
 * From the potentials of the clusters' centres. `halvings` are those from an ε that is safe for zero potentials. The result has
 * those that are left to do on the points.
 */
export async function coarseStart(dual: TransportDual, clusters: Clusters, halvings: number) {
  const { job, metric, costs: points, sides } = dual.pairing;
  const { group, masses, dimension } = sides;
  const centres = job.define<FindCentres>(group, {
    type: 'find-centres',
    clusters,
    points,
    masses,
    dimension,
  });
  const scatters = await job.collect<ShowScatter, number>(group, { type: 'show-scatter', centres });
  const squares = sum(scatters);
  const blur = BLUR * (metric === METRICS.euclidean ? Math.sqrt(squares) : squares / 2);
  const left = Math.min(halvings, Math.max(0, Math.ceil(Math.log2(blur / dual.epsilon))));
  const epsilon = dual.epsilon * 2 ** left;
  const terms = { metric, dimension, epsilon, strength: dual.strength };
  const coarse = job.define<SolveCoarse>(COARSE_ACTOR, {
    type: 'solve-coarse',
    clusters,
    centres,
    terms,
    halvings: halvings - left,
  });
  const carried = dual.vectorOf<Carry>({ type: 'carry', clusters, coarse, points, terms });
  const onPoints = dual.unit.select(carried.dividedBy(dual.unit), 0).fixed();
  return {
    halvings: left,
    start: [0, 1].reduce((z, side) => withPeaksInRange(dual, z, epsilon, side), onPoints),
  };
}
