/** The gap as users see it: relative to the objective, and proven or not. */
import type { CheapBound } from '../objectives/gap/meter.js';
import { gapLimit, isGauged, LEAST_GAP, NEAR_BOUND, optimismOf, type GapGoal } from './gap.js';
import type { Finding, Iterate } from './iterate.js';

export interface RelativeGap {
  /** How far the objective may be above its minimum, relative to its size. It is null where that is not known. */
  gap: number | null;
  /** Whether that is a bound, and not an estimate. */
  gapIsProven: boolean | null;
}

export const NO_GAP: RelativeGap = { gap: null, gapIsProven: null };

/** A gap that is lost in rounding counts as the goal, and not as proven. */
function relative({ size, isProven }: Finding, glance: CheapBound, goal: GapGoal): RelativeGap {
  const wanted = Math.max(goal.gap, LEAST_GAP);
  const gap = size + glance.rounding === 0 ? 0 : (size + glance.rounding) / glance.scale;
  if (gap > wanted && size <= gapLimit(glance, wanted)) return { gap: wanted, gapIsProven: false };
  return gap < Infinity ? { gap, gapIsProven: isProven } : NO_GAP;
}

/** The best figure on the way, which may be no more than the solver's guess. */
export function gapSoFar(at: Iterate, goal: GapGoal): RelativeGap {
  if (!isGauged(at)) return NO_GAP;
  const { glance, guess, found } = at.gap;
  const left = guess * optimismOf(at) + at.smoothingError;
  const isTight = glance.bound <= (glance.bound < at.value ? NEAR_BOUND : 1) * left;
  const figure = isTight
    ? { size: glance.bound, isProven: glance.isProven }
    : { size: left, isProven: false };
  return relative(found && found.size < Infinity ? found : figure, glance, goal);
}

/** Of a result with this value, from a check or a bound and never from a guess. */
export function gapOfResult(at: Iterate, value: number, goal: GapGoal): RelativeGap {
  if (!isGauged(at)) return NO_GAP;
  const { glance, found } = at.gap;
  const { size, isProven } = found ?? { size: glance.bound, isProven: glance.isProven };
  // A scale that caps the rows' losses is known only where it was measured.
  const hasScale = value === at.value || glance.scale === Math.abs(at.value);
  return relative(
    { size: size + Math.max(0, value - at.value), isProven: isProven && hasScale },
    glance,
    goal,
  );
}
