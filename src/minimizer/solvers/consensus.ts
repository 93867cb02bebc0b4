/** What ADMM and progressive hedging share: partitions that are pulled toward one point by a penalty ρ. */
import type { DistVec } from '../../vector/dist-vec.js';

const IMBALANCE = 10;
/**
 * The primal residual is a distance and the dual one a gradient, so a curvature must convert between them. The
 * directions that converge last have about this one, in coordinates where the usual is 1.
 */
const SLOW_CURVATURE = 0.01;
/** ρ must settle for the methods to converge. */
const MOST_CHANGES = 40;

export interface Consensus {
  /** Replicated: each partition's point, and its multiplier divided by ρ. */
  points: DistVec;
  multipliers: DistVec;
  rho: number;
  changes: number;
  /** The larger of the two residuals. */
  residual: number;
}

export const startingConsensus = (points: DistVec, rho: number): Consensus => ({
  points: points.persist(),
  multipliers: points.filledWith(0).persist(),
  rho,
  changes: 0,
  residual: Infinity,
});

/** Doubles or halves ρ when the residuals differ tenfold. Multipliers must then be divided by `factor`. */
export function balanced({ rho, changes }: Consensus, primal: number, dual: number) {
  const pull = SLOW_CURVATURE * primal;
  const wanted = pull > IMBALANCE * dual ? 2 : dual > IMBALANCE * pull ? 0.5 : 1;
  const factor = changes < MOST_CHANGES ? wanted : 1;
  return {
    factor,
    rho: rho * factor,
    changes: changes + Number(factor !== 1),
    residual: Math.max(primal, dual),
  };
}
