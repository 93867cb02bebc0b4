/**
 * Progressive hedging (Rockafellar and Wets, 1991). Each scenario solves
 *   xᵢ = argmin Fᵢ + pᵢ · x + (ρ/2) ‖x − x̄‖²,   then x̄ = Σ πᵢ xᵢ and pᵢ += ρ (xᵢ − x̄).
 * Half the probability goes to the partitions, by their weight, with Fᵢ twice their mean loss. The other half goes to
 * twice the penalty, which is solved in closed form; its point is the one reported, so zeros and bounds are exact.
 */
import type { DistVec } from '../../vector/dist-vec.js';
import { balanced, startingConsensus, type Consensus } from './consensus.js';
import { required, type Solver } from './solver.js';

const FIRST_RHO = 0.06;

export interface HedgingMemory extends Consensus {
  mean: DistVec;
  /** The penalty scenario's p / ρ. */
  ofPenalty: DistVec;
}

export const hedging = (): Solver<HedgingMemory> => ({
  name: 'ph',
  residual: ({ residual }) => residual,

  async start({ x }, { objective }) {
    const partitions = await required(objective.partitions?.(x), 'ph');
    return {
      ...startingConsensus(partitions.replicate(x), FIRST_RHO),
      mean: x,
      ofPenalty: x.filledWith(0).persist(),
    };
  },

  async choose(memory, _, { objective, penalty }) {
    const partitions = await required(objective.partitions?.(memory.mean), 'ph');
    const { shares } = partitions;
    const { rho, multipliers, ofPenalty } = memory;
    const anchors = partitions.replicate(memory.mean).minus(multipliers);
    const points = partitions
      .solve(
        memory.points,
        anchors,
        shares.map((share) => (share * rho) / 2),
      )
      .persist();
    const x = penalty.proximal(memory.mean.minus(ofPenalty), rho / 2).persist();
    const mean = x.plus(partitions.combine(points, shares)).times(0.5).persist();

    const gaps = points.minus(partitions.replicate(mean));
    const squares = partitions.combine(gaps.times(gaps), shares);
    const [apart, penaltyApart, moved] = await Promise.all([
      squares.aggregate('sum'),
      x.minus(mean).norm(),
      mean.minus(memory.mean).norm(),
    ]);
    const { factor, ...rest } = balanced(memory, Math.sqrt((apart + penaltyApart ** 2) / 2), rho * moved);
    const rescaled = (multiplier: DistVec) => multiplier.times(1 / factor).persist();
    const next = {
      points,
      mean,
      multipliers: rescaled(multipliers.plus(gaps)),
      ofPenalty: rescaled(ofPenalty.plus(x.minus(mean))),
    };
    return { x, step: 1 / rho, memory: { ...rest, ...next } };
  },
});
