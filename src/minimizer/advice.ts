/** What to tell someone whose run ended without converging. */
import type { RelativeGap } from './relative-gap.js';
import type { StopReason } from './stopping.js';

const CAUSES: Partial<Record<StopReason, string>> = {
  'max-iterations': 'it reached the limit on iterations',
  'line-search-failed': 'no step lowers the objective any further',
  diverged:
    'the objective or its gradient is no longer finite; the result is the best so far, and a given step may be too long',
  interrupted: 'it was interrupted; the result is the best so far',
};

/** Such as `at most 3.1e-7` or `about 3.1e-7`. */
export const gapInWords = (gap: number, isProven: boolean | null | undefined) =>
  `${isProven ? 'at most' : 'about'} ${gap.toExponential(1)}`;

/** Why it ended and how near it got, for the ends that a user should be warned of. */
export function shortfallOf({ reason, gap, gapIsProven }: RelativeGap & { reason: StopReason | null }) {
  const cause = reason && CAUSES[reason];
  if (!cause) return undefined;
  if (gap === null) return cause;
  return `${cause}; the gap to the optimum ${gap < 1 ? `is ${gapInWords(gap, gapIsProven)}` : 'may still be large'}`;
}
