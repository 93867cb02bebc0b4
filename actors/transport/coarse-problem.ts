/** Transport between the clusters' centres, which one actor solves roughly, and its potentials carried to the points. */
import * as v from 'valibot';
import { cleared, copyInto, joined, sum } from '../../src/kernels/arrays.js';
import type { Reals } from '../../src/kernels/kernels.js';
import { applyInPlace } from '../../src/kernels/program.js';
import {
  Count,
  handler,
  partOf,
  partsOf,
  ValueName,
  type MessageOf,
  type Tools,
} from '../../src/runtime/actor.js';
import { Clusters, clustersAt } from './clusters.js';

/** Each ε gets this many sweeps at most, and fewer once they move the potentials by less than this share of it. */
const STAGE = { sweeps: 30, change: 0.01 };

interface Centres {
  coordinates: Float64Array;
  masses: Float64Array;
}

/** The clusters' centres of mass, and the sum over the points of mass × squared distance from their centre. */
const findCentres = handler({
  schema: v.object({
    type: v.literal('find-centres'),
    clusters: Clusters,
    points: ValueName,
    masses: ValueName,
    dimension: Count,
  }),
  needs: ({ points, masses }, { index }) => ({
    points: partOf<{ coordinates: Reals }>(points, index),
    own: partOf<Float64Array>(masses, index),
  }),
  run({ clusters, dimension: d }, { points: { coordinates: x }, own }, { index }) {
    const { run, count } = clustersAt(clusters, index);
    const [coordinates, masses] = [new Float64Array(count * d), new Float64Array(count)];
    const clusterOf = (i: number) => Math.floor(i / run);
    const points = x.length / d;
    for (let i = 0; i < points; i++) masses[clusterOf(i)] += own[i];
    for (let i = 0; i < points; i++)
      for (let k = 0, c = clusterOf(i); k < d; k++)
        coordinates[c * d + k] += (own[i] / masses[c]) * x[i * d + k];
    let scatter = 0;
    for (let i = 0; i < points; i++)
      for (let k = 0, c = clusterOf(i); k < d; k++)
        scatter += own[i] * (x[i * d + k] - coordinates[c * d + k]) ** 2;
    return { coordinates, masses, scatter };
  },
});
export type FindCentres = MessageOf<typeof findCentres>;

const showScatter = handler({
  schema: v.object({ type: v.literal('show-scatter'), centres: ValueName }),
  needs: ({ centres }, { index }) => partOf<ReturnType<typeof findCentres.run>>(centres, index),
  effort: () => 0,
  run: (_, { scatter }) => scatter,
});
export type ShowScatter = MessageOf<typeof showScatter>;

/** The strength of the marginals is infinite in a balanced problem. */
const Terms = v.object({ metric: Count, dimension: Count, epsilon: v.number(), strength: v.number() });
type Terms = v.InferOutput<typeof Terms>;

type Side = Centres & { potentials: Float64Array };

/** Sinkhorn's update: the best potentials for the points x, given those of the other side. */
function bestPotentials(
  { metric, dimension, epsilon, strength }: Terms,
  x: Float64Array,
  other: Side,
  { kernels }: Tools,
) {
  const count = x.length / dimension;
  const [alpha, peaks, sums] = [0, 1, 2].map(() => new Float64Array(count));
  const beta = other.potentials.map((potential) => potential / epsilon);
  const exponents = [metric, x, other.coordinates, dimension, alpha, beta, 1 / epsilon] as const;
  kernels.transportPeaks(...exponents, peaks);
  for (let i = 0; i < count; i++) alpha[i] = -peaks[i];
  const [columns, energies] = [beta.slice(), beta.slice()];
  kernels.transportSums(
    ...exponents,
    new Float64Array(count),
    other.masses,
    -Infinity,
    sums,
    columns,
    energies,
    null,
  );
  applyInPlace(kernels, 'log', sums);
  return sums.map((logarithm, i) => (-epsilon * (peaks[i] + logarithm)) / (1 + epsilon / strength));
}

/** Sinkhorn's algorithm, from ε × 2^halvings down to ε. */
const solveCoarse = handler({
  schema: v.object({
    type: v.literal('solve-coarse'),
    clusters: Clusters,
    centres: ValueName,
    terms: Terms,
    halvings: Count,
  }),
  needs: ({ clusters, centres }) => partsOf<Centres>(centres, clusters.starts.length - 1),
  effort: ({ clusters: { starts }, halvings }) => 10 * (halvings + 1) * starts[starts.length - 1] ** 2,
  run({ clusters: { sourcePartitions }, terms, halvings }, partitions, tools) {
    const sides = [partitions.slice(0, sourcePartitions), partitions.slice(sourcePartitions)].map(
      (parts): Side => {
        const [coordinates, masses] = (['coordinates', 'masses'] as const).map((field) =>
          joined(
            parts.map((part) => part[field]),
            tools.allocate,
          ),
        );
        return { coordinates, masses, potentials: new Float64Array(masses.length) };
      },
    );
    for (let stage = halvings; stage >= 0; stage--) {
      const epsilon = terms.epsilon * 2 ** stage;
      const update = (side: Side, k: number) => {
        const { masses, potentials: before } = side;
        side.potentials = bestPotentials({ ...terms, epsilon }, side.coordinates, sides[1 - k], tools);
        const moved = side.potentials.reduce(
          (total, now, i) => total + masses[i] * Math.abs(now - before[i]),
          0,
        );
        return moved / epsilon / sum([...masses]);
      };
      for (let sweep = 0; sweep < STAGE.sweeps; sweep++)
        if (Math.max(...sides.map(update)) <= STAGE.change) break;
    }
    return sides;
  },
});
export type SolveCoarse = MessageOf<typeof solveCoarse>;

/** Each point's best potential against the other side's centres. */
const carry = handler({
  schema: v.object({
    type: v.literal('carry'),
    clusters: Clusters,
    coarse: ValueName,
    points: ValueName,
    terms: Terms,
    length: Count,
  }),
  needs: ({ coarse, points }, { index }) => ({
    sides: partOf<Side[]>(coarse, 0),
    points: partOf<{ coordinates: Reals }>(points, index),
  }),
  effort: ({ clusters: { starts }, length }) => 2 * length * starts[starts.length - 1],
  run({ clusters, terms, length }, { sides, points }, tools) {
    const other = sides[1 - clustersAt(clusters, tools.index).side];
    const potentials = bestPotentials(terms, joined([points.coordinates], tools.allocate), other, tools);
    return copyInto(cleared(tools.allocate(Float64Array, length)), potentials);
  },
});
export type Carry = MessageOf<typeof carry>;

export const coarseHandlers = [findCentres, showScatter, solveCoarse, carry];
