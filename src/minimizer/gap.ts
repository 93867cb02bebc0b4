/**
 * Stopping by the gap to the optimum. A check may cost passes over the data, so the solver's own guess at what is left
 * says when to make one. Only a check ends a run.
 */
import type { CheapBound } from '../objectives/gap/meter.js';
import type { Gap, Schedule, Iterate } from './iterate.js';
import { isLevel } from './searches/search.js';
import type { Solver } from './solvers/solver.js';

/** Below this share, two values of an objective cannot be told apart. */
export const LEAST_GAP = 1e-14;
/** The last decrease tempers a solver's guess, but may not raise it more than this many times. */
const MOST_DOUBT = 1e4;
/** An estimate is made when the guess is this share of the limit. */
const MARGIN = { cheap: 0.3, dear: 0.05 };
/** A dear one is put off while a proof is no more than this many iterations away, at the run's pace so far. */
const PROOF_AWAITED = 15;
/** A Newton step near the optimum leaves about this share of the gap. */
const LEFT_BY_A_STEP = 0.005;
/** A bound within this many times the limit, or the guess, is of use. */
export const NEAR_BOUND = 100;
/** A gap that was seen during a pass is up to this many times that at its end. */
const PROOF_WORTH_TRYING = 4;
/** A run has stalled after this many iterations in which neither the objective nor the guess has fallen. */
const STALL = 30;
/** A kink that is rounded over fewer roundings of a score than this no longer tells its rows' slopes. */
const NARROWEST_POLISH = 1e4;
/** Iterations in which Newton's guess has not halved. */
const CRAWL = 8;

export interface GapGoal {
  /** Relative to the objective's scale. */
  gap: number;
  /** Otherwise the gap is only reported. */
  stops: boolean;
  /** Where iterations are cheap, the run goes on to this share of the gap, if that takes no more than as many again. */
  polish: number;
  /** Whether the result may be the end of a Newton step whose gap was measured, but whose value and gradient are not known. */
  looksAhead?: boolean;
}

export type Gauged = Iterate & { gap: Gap };
export const isGauged = (at: Iterate): at is Gauged => at.gap !== null;

const FIRST: Schedule = {
  optimism: 1,
  boundOptimism: 1,
  failedAt: null,
  nearSince: null,
  least: { guess: Infinity, iteration: 0 },
};

export const gapLimit = ({ scale, floor }: CheapBound, gap: number) =>
  Math.max(Math.max(gap, LEAST_GAP) * scale, floor);

/** What is known of the gap on arriving at a point, whose `gap` is still that of the one before. */
export function gapOnArrival(
  at: Iterate,
  seen: Pick<Gap, 'glance' | 'estimatesCheaply'> & { decrement: number; decrease: number },
  goal: GapGoal,
): Gap {
  const { glance, estimatesCheaply, decrement, decrease } = seen;
  const { iteration, smoothingError } = at;
  const { optimism, boundOptimism, failedAt, nearSince, least } = at.gap ?? FIRST;
  const guess = Math.min(Math.max(decrement, decrease), MOST_DOUBT * decrement);
  const left = guess + smoothingError;
  return {
    glance,
    guess,
    estimatesCheaply,
    found: null,
    hint: null,
    optimism,
    boundOptimism,
    failedAt,
    nearSince: nearSince ?? (left <= gapLimit(glance, goal.gap) ? iteration : null),
    least: left < least.guess / 2 ? { guess: left, iteration } : least,
  };
}

/** The gap that the run is working toward. */
export function aimOf(
  { gap: { glance, nearSince }, iteration, stage }: Pick<Gauged, 'gap' | 'iteration' | 'stage'>,
  { gap, polish }: GapGoal,
): number {
  const limit = gapLimit(glance, gap);
  if (nearSince !== null && iteration >= 2 * nearSince + 10) return limit;
  const least = stage.number > 0 ? NARROWEST_POLISH * glance.floor : 0;
  return Math.min(limit, Math.max(gapLimit(glance, gap * polish), least));
}

/** A lesson of a failed check lapses once the run is twice as long. */
export const optimismOf = ({ gap: { optimism, failedAt }, iteration }: Gauged) =>
  failedAt !== null && iteration < 2 * failedAt + 10 ? optimism : 1;

export const isProofDue = ({ gap: { glance, guess, boundOptimism } }: Gauged, limit: number) =>
  glance.isProven
    ? glance.bound <= limit
    : glance.bound * boundOptimism <= limit && guess <= NEAR_BOUND * limit;

export function isEstimateDue(at: Gauged, limit: number): boolean {
  const { glance, guess, estimatesCheaply } = at.gap;
  const isWithin = (margin: number) => (guess * optimismOf(at)) / margin + at.smoothingError <= limit;
  if (estimatesCheaply) return isWithin(MARGIN.cheap);
  const pace = Math.log(Math.abs(at.history[0]) / guess) / at.iteration;
  const isProofNear = glance.bound < at.value && Math.log(glance.bound / limit) <= PROOF_AWAITED * pace;
  return isWithin(MARGIN.dear) && !(isProofNear && pace < Infinity);
}

export const isLookAheadDue = ({ gap }: Gauged, { looksAhead = false }: GapGoal, limit: number) =>
  looksAhead && LEFT_BY_A_STEP * gap.guess <= limit;

/** Newton's method crawls where its matrix has lost a direction to rounding, and an estimate's step finds that again. */
export const isCrawling = ({ gap, iteration, stage }: Gauged, solver: Solver) =>
  solver.hasTrueHessian === true &&
  iteration - Math.max(gap.least.iteration, stage.since) >= CRAWL &&
  iteration % 2 === 0;

export function isCheckDue(at: Iterate, goal: GapGoal | undefined, solver: Solver): boolean {
  if (!goal?.stops || !isGauged(at) || at.gap.found) return false;
  // A band that has just been narrowed has lost the rows whose slopes a check needs.
  if (at.stage.number > 0 && at.stage.since === at.iteration) return false;
  if (isCrawling(at, solver)) return true;
  const { glance, guess, failedAt } = at.gap;
  const [limit, aim] = [gapLimit(glance, goal.gap), aimOf(at, goal)];
  if (aim < limit && !(guess + at.smoothingError <= aim || (glance.isProven && glance.bound <= aim)))
    return false;
  if (solver.provesItsGap?.(at.memory))
    return guess <= PROOF_WORTH_TRYING * limit || (glance.isProven && glance.bound <= limit);
  const isSpaced = failedAt === null || at.iteration >= 1.05 * failedAt;
  return isSpaced && (isProofDue(at, limit) || isEstimateDue(at, limit) || isLookAheadDue(at, goal, limit));
}

export const meetsGap = ({ gap }: Iterate, goal: GapGoal | undefined) =>
  goal !== undefined && goal.stops && gap?.found != null && gap.found.size <= gapLimit(gap.glance, goal.gap);

export function hasStalled({ gap, iteration, history, value }: Iterate): boolean {
  if (!gap || iteration - gap.least.iteration < STALL) return false;
  return history.slice(-STALL).every((earlier) => isLevel({ value }, { value: earlier }));
}
