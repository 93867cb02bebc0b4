/** Bayesian personalised ranking: each positive example should score above the negatives that are drawn for it. */
import type { PairLoss, PairSlopes } from '../../actors/ranking/pair-loss.js';
import type { Visits } from '../data/visits.js';
import { InputError } from '../errors.js';
import { factorGradient, factorScores } from './factorization.js';
import { gradientFloorOf } from './linear.js';
import { objectiveFrom, type Objective } from './objective.js';
import type { Coordinates } from './scaling.js';

export function rankingObjective(
  visits: Visits,
  visit: number,
  coordinates: Coordinates,
  l2: number,
): Objective {
  const { penalised } = coordinates;
  return objectiveFrom(async (x) => {
    const data = visits.hold(visit);
    const { job, examples, labels } = data;
    const totalWeight = await labels.aggregate('sum');
    if (totalWeight === 0 && visits.sampling.batches === 1)
      throw new InputError('the sampler drew no negative example with any weight');
    const share = totalWeight > 0 ? 1 / totalWeight : 0;
    const { scores, sums } = factorScores(data, coordinates, x);
    const terms = {
      scores: scores.toValue(),
      weights: labels.toValue(),
      size: 1 + visits.sampling.negatives,
    };
    const slopes = data.overExamples(job.define<PairSlopes>(examples, { type: 'pair-slopes', ...terms }));
    const weights = x.times(penalised);
    const ofLoss = factorGradient(data, coordinates, x, sums, slopes);
    const gradient = weights.times(penalised).times(l2).plus(ofLoss.times(share)).persist();
    const [[loss], squares] = await Promise.all([
      job.fold<PairLoss>(examples, { type: 'pair-loss', ...terms }),
      weights.dot(weights),
    ]);
    return { x, value: loss * share + (l2 / 2) * squares, gradient, cache: null };
  }, gradientFloorOf);
}
