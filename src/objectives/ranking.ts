/** Bayesian personalised ranking: each positive example should score above the negatives that are drawn for it. */
import type { JudgePairs, SumPairGradients } from '../../actors/ranking/bpr.js';
import type { ReadTotals } from '../../actors/ranking/rows.js';
import type { Visits } from '../data/visits.js';
import { InputError } from '../errors.js';
import { DistVec } from '../vector/dist-vec.js';
import { blocksOf, shapeOf } from '../vector/layout.js';
import { stackOf } from '../vector/stacks.js';
import { gradientFloorOf } from './linear.js';
import { objectiveFrom, type Objective } from './objective.js';

/** The weights are x times `scales`. */
export function rankingObjective(visits: Visits, visit: number, scales: DistVec, l2: number): Objective {
  const { job, group, reach, sampling } = visits;
  return objectiveFrom(async (x) => {
    const weights = x.times(scales).fixed();
    const judged = job.persist(
      job.define<JudgePairs>(group, {
        type: 'judge-pairs',
        stack: stackOf(weights),
        drawn: visits.hold(visit),
        size: 1 + sampling.negatives,
        ...reach,
      }),
    );
    const [[loss, totalWeight], squares] = await Promise.all([
      job.fold<ReadTotals>(group, { type: 'read-totals', value: judged }),
      weights.dot(weights),
    ]);
    if (totalWeight === 0 && sampling.batches === 1)
      throw new InputError('the sampler drew no negative example with any weight');
    const share = totalWeight > 0 ? 1 / totalWeight : 0;
    const layout = { ...x.layout, precision: 'f64' } as const;
    const message = { type: 'sum-pair-gradients', shape: shapeOf(layout), partitions: group, judged, ...reach } as const;
    const ofLoss = DistVec.of(job, layout, job.define<SumPairGradients>(blocksOf(layout), message));
    const gradient = x.times(scales).times(l2).plus(ofLoss.times(share)).times(scales).persist();
    job.unpersist(judged);
    return { x, value: loss * share + (l2 / 2) * squares, gradient, cache: null };
  }, gradientFloorOf);
}
