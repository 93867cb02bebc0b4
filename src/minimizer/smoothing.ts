/**
 * Solvers stall at kinks, so they see them rounded. Each stage rounds them less, and starts when the one before is
 * solved as closely as its own rounding is worth. The last is the first whose error is a small share of what is wanted.
 */
import { aimOf, isGauged, type GapGoal } from './gap.js';
import type { Iterate } from './iterate.js';

const MOST_STAGES = { forGap: 20, forTolerance: 15 };
/** A solver that does not settle, as with noise or batches, moves on after this many iterations. */
const LONGEST_STAGE = 100;
const ERROR_SHARE = 0.3;
/** A stage is solved when the solver's guess is this share of its error. Only Newton's guess can be taken at its word. */
const SOLVED = { newton: 0.1, others: 1e-3 };
/** A relative gradient of this times the root of the relative error leaves about as much again. */
const SETTLED = 0.01;
/** The error is judged against the objective, or this share of the first if that is more, since the minimum may be 0. */
const LEAST_SCALE = 1e-4;

const isLong = ({ iteration, stage }: Iterate) => iteration - stage.since >= LONGEST_STAGE;

export function sharpensForGap(at: Iterate, goal: GapGoal, isNewton: boolean, isStuck: boolean): boolean {
  if (!isGauged(at) || at.stage.number >= MOST_STAGES.forGap) return false;
  if (!(at.smoothingError > ERROR_SHARE * aimOf(at, goal))) return false;
  return isStuck || isLong(at) || at.gap.guess <= SOLVED[isNewton ? 'newton' : 'others'] * at.smoothingError;
}

export function sharpensForTolerance(at: Iterate, tolerance: number): boolean {
  const error = at.smoothingError / Math.max(Math.abs(at.value), LEAST_SCALE * at.history[0]);
  if (!(error > ERROR_SHARE * tolerance) || at.stage.number >= MOST_STAGES.forTolerance) return false;
  const enough = Math.max(tolerance, SETTLED * Math.sqrt(error)) * at.reference.norm;
  return isLong(at) || Math.min(at.gradientNorm, at.residual) <= Math.max(enough, at.reference.floor);
}
