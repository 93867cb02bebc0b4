/**
 * Newton's equation for potentials that are constant on each cluster. Times ε, its matrix has the plan's mass between
 * two clusters off the diagonal, and on it the sum of the points' own curvatures. One actor solves it.
 */
import * as v from 'valibot';
import { cleared, joined } from '../../src/kernels/arrays.js';
import { rowStart } from '../../src/kernels/kernels.js';
import { Count, handler, partOf, partsOf, ValueName, type MessageOf } from '../../src/runtime/actor.js';
import { groupNamed, GroupName } from '../../src/runtime/group.js';
import { factorOf, solveWith } from '../newton/factor.js';
import { Clusters, clustersAt, fromPartitions } from './clusters.js';

/** The share by which the diagonal is raised, since (u + c, v − c) has no curvature. */
const DAMPING = 1e-7;

const clusterSums = handler({
  schema: v.object({ type: v.literal('cluster-sums'), clusters: Clusters, vector: ValueName }),
  needs: ({ vector }, { index }) => partOf<Float64Array>(vector, index),
  run({ clusters }, part, { index }) {
    const { run, count } = clustersAt(clusters, index);
    const sums = new Float64Array(count);
    for (let k = 0, i = 0; k < count; k++)
      for (const end = Math.min(part.length, i + run); i < end; i++) sums[k] += part[i];
    return sums;
  },
});

const sumsOf = (clusters: Clusters, vector: ValueName) =>
  fromPartitions<Float64Array>(clusters, { type: 'cluster-sums', clusters, vector }, vector);

/** The clusters' curvatures, and then the matrix's factor. */
const factorCoarse = handler({
  schema: v.object({
    type: v.literal('factor-coarse'),
    clusters: Clusters,
    cells: GroupName,
    plans: ValueName,
    curvatures: ValueName,
  }),
  needs: ({ clusters, cells, plans, curvatures }) => ({
    plans: partsOf<Float64Array>(plans, groupNamed(cells).size),
    curvatures: sumsOf(clusters, curvatures),
  }),
  effort: ({ clusters: { starts } }) => starts[starts.length - 1] ** 3,
  run({ clusters, cells }, inputs, tools) {
    const curvatures = joined(inputs.curvatures, tools.allocate);
    const { rows, columns } = groupNamed(cells);
    const matrix = cleared(tools.allocate(Float64Array, rowStart(curvatures.length)));
    const totals = new Float64Array(curvatures.length);
    inputs.plans.forEach((plan, cell) => {
      const source = clustersAt(clusters, Math.floor(cell / columns));
      const target = clustersAt(clusters, rows + (cell % columns));
      for (let i = source.first, at = 0; i < source.first + source.count; i++) {
        for (let j = target.first; j < target.first + target.count; j++, at++) {
          matrix[rowStart(j) + i] = plan[at];
          totals[i] += plan[at];
          totals[j] += plan[at];
        }
      }
    });
    // Rounding must not leave the diagonal below its row's sum.
    curvatures.forEach((own, i) => (matrix[rowStart(i) + i] = Math.max(own, totals[i]) * (1 + DAMPING)));
    return joined([curvatures, factorOf(matrix, [...curvatures.keys()], tools)], tools.allocate);
  },
});
export type FactorCoarse = MessageOf<typeof factorCoarse>;

/** The equation's solution, less the part that the diagonal alone accounts for. */
const correctCoarse = handler({
  schema: v.object({
    type: v.literal('correct-coarse'),
    clusters: Clusters,
    factor: ValueName,
    gradient: ValueName,
  }),
  needs: ({ clusters, factor, gradient }) => ({
    factor: partOf<Float64Array>(factor, 0),
    gradient: sumsOf(clusters, gradient),
  }),
  run(_, { factor, gradient }, tools) {
    const sums = joined(gradient, tools.allocate);
    const solution = solveWith(factor.subarray(sums.length), sums, tools);
    return solution.map((value, i) => (factor[i] > 0 ? value - sums[i] / factor[i] : 0));
  },
});
export type CorrectCoarse = MessageOf<typeof correctCoarse>;

/** Gives each point its cluster's number. */
const spreadClusters = handler({
  schema: v.object({
    type: v.literal('spread-clusters'),
    clusters: Clusters,
    numbers: ValueName,
    length: Count,
  }),
  needs: ({ numbers }) => partOf<Float64Array>(numbers, 0),
  run({ clusters, length }, numbers, { index, allocate }) {
    const { run, first, count } = clustersAt(clusters, index);
    const out = cleared(allocate(Float64Array, length));
    for (let k = 0; k < count; k++) out.fill(numbers[first + k], k * run, (k + 1) * run);
    return out;
  },
});
export type SpreadClusters = MessageOf<typeof spreadClusters>;

export const correctionHandlers = [clusterSums, factorCoarse, correctCoarse, spreadClusters];
