/**
 * Quasi-Newton methods stall at kinks, so solvers see them rounded. Each stage rounds them less, and starts when the
 * one before is solved as closely as its own rounding is worth. The last is the first whose gap meets the tolerance.
 */
import type { Standpoint } from './state.js';

const MOST_STAGES = 15;
/** A solver that does not settle, as with noise or batches, moves on after this many iterations. */
const LONGEST_STAGE = 100;
/** A relative gradient of this times the root of the relative gap leaves an error about as large as the gap. */
const SETTLED = 0.01;
/** The gap is judged against the objective, or this share of the first if that is more, since the minimum may be 0. */
const LEAST_SCALE = 1e-4;
const GAP_SHARE = 0.3;

const relativeGap = ({ gap, value, history }: Standpoint) =>
  gap / Math.max(Math.abs(value), LEAST_SCALE * history[0]);

const isSharpEnough = (at: Standpoint, tolerance: number) =>
  !(relativeGap(at) > GAP_SHARE * tolerance) || at.stage.number >= MOST_STAGES;

export function shouldSharpen(at: Standpoint, tolerance: number): boolean {
  if (isSharpEnough(at, tolerance)) return false;
  const enough = Math.max(tolerance, SETTLED * Math.sqrt(relativeGap(at))) * at.reference.norm;
  const isSettled = Math.min(at.gradientNorm, at.residual) <= Math.max(enough, at.reference.floor);
  return isSettled || at.iteration - at.stage.since >= LONGEST_STAGE;
}
