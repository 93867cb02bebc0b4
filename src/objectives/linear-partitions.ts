import type { DescendLocally, SolveLocally } from '../../actors/examples/local.js';
import type { DistVec } from '../vector/dist-vec.js';
import { Replicas } from '../vector/replicas.js';
import type { BatchLoss } from './batch.js';
import { valuesOf, type Scaling } from '../data/dataset.js';
import type { LocalProblems } from './objective.js';

/** A linear model's loss, partition by partition. The grid must have one feature partition. */
export async function partitionsOf(
  { batch, loss }: BatchLoss,
  scaling: Scaling,
  like: DistVec,
): Promise<LocalProblems> {
  const { data, targets, rowWeights, totalWeight } = batch;
  const { job, examples } = data;
  const shares = (await rowWeights.blockSums()).map((weight) => weight / totalWeight);
  const replicas = new Replicas(like, shares.length);
  const localFrom = (start: DistVec) => ({
    matrix: data.grid.matrix,
    loss,
    targets: targets.toValue(),
    weights: rowWeights.toValue(),
    ...valuesOf(scaling),
    stride: like.stride,
    start: start.toValue(),
  });
  return {
    shares,
    replicate: (x) => replicas.replicate(x),
    combine: (replicated, weights) => replicas.combine(replicated, weights),
    solve(start, anchor, pulls) {
      const message = {
        type: 'solve-locally',
        local: localFrom(start),
        anchor: anchor.toValue(),
        totalWeight,
        pulls,
      } as const;
      return replicas.of(job.define<SolveLocally>(examples, message));
    },
    descend(start, l2, step, seed) {
      const message = {
        type: 'descend-locally',
        local: localFrom(start),
        l2: l2.toValue(),
        step,
        seed,
      } as const;
      return replicas.of(job.define<DescendLocally>(examples, message));
    },
  };
}
