/** Bayesian personalised ranking: each positive example should score above the negatives that are drawn for it. */
import type { JudgePairs, SumPairGradients } from '../../actors/ranking/bpr.js';
import type { ReadTotals } from '../../actors/ranking/rows.js';
import type { Visits } from '../data/visits.js';
import { InputError } from '../errors.js';
import { DistVec } from '../vector/dist-vec.js';
import { blocksOf } from '../vector/layout.js';
import { stackOf } from '../vector/stacks.js';
import { gradientFloorOf } from './linear.js';
import { objectiveFrom, type SolverObjective } from './objective.js';

/** The weights are x times `scales`. */
export function rankingObjective(
  visits: Visits,
  visit: number,
  scales: DistVec | number,
  l2: number,
): SolverObjective {
  const { job, group, reach, sampling } = visits;
  return objectiveFrom(async (x) => {
    const [z, unit] = typeof scales === 'number' ? [x.fixed(), scales] : [x.times(scales).fixed(), 1];
    const terms = { stack: stackOf(z), unit, ...reach };
    const [drawn, size] = [visits.hold(visit), 1 + sampling.negatives];
    const judged = job.persist(job.define<JudgePairs>(group, { type: 'judge-pairs', drawn, size, ...terms }));
    const [[loss, totalWeight], squares] = await Promise.all([
      job.fold<ReadTotals>(group, { type: 'read-totals', value: judged }),
      z.dot(z),
    ]);
    if (totalWeight === 0 && sampling.batches === 1)
      throw new InputError('the sampler drew no negative example with any weight');
    const message = {
      type: 'sum-pair-gradients',
      partitions: group,
      judged,
      totalWeight,
      l2,
      ...terms,
    } as const;
    const inZ = DistVec.of(
      job,
      { ...x.layout, precision: 'f64' },
      job.define<SumPairGradients>(blocksOf(x.layout), message),
    );
    const inX = typeof scales === 'number' ? inZ : inZ.times(scales);
    const gradient = (x.precision === 'f64' ? inX : x.filledWith(0).plus(inX)).persist();
    job.unpersist(judged);
    return {
      x,
      value: (totalWeight && loss / totalWeight) + (l2 / 2) * unit * unit * squares,
      gradient,
      cache: null,
    };
  }, gradientFloorOf);
}
