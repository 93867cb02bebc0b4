/** Where f32 cannot be trusted, a job with a built-in cost ends in f64, or runs in it. Where it can, a job in f64 may begin in f32. */
import type { Pairing } from '../../objectives/transport/pairing.js';

/** The marginal error that rounding causes, over the largest exponent. */
const ROUNDING = 4e-8;
/** With more of it than this, or a smaller mass, f32 is of no use. */
const LIMITS = { rounding: 1e-3, mass: 1e-15 };
/** The least marginal error that f32 is asked to reach before f64 takes over. */
const LEAST_ERROR = 1e-5;
/** At an ε of this many mean costs, rounding in the plan's total hides the regularized cost. */
const WIDEST = 100;

/** A job in f64 begins in f32 if a pass has this many multiplications and rounding is within this, and up to this error. */
const HEAD_START = { work: 1e8, rounding: 1e-5, error: 1e-4 };

interface Stages {
  pairing: Pairing;
  finish?: { pairing: Pairing; fromError: number };
}

/** `mayBeginInF32` says that passes work out the cost of every pair, which then takes half as long. */
export async function precisionsFor(
  pairing: Pairing,
  epsilon: number,
  tolerance: number,
  mayBeginInF32: boolean,
): Promise<Stages> {
  const { inPrecision, masses, scale, sides } = pairing;
  const rounding = (ROUNDING * scale.largest) / epsilon;
  const isAsked = sides.precision === 'f32';
  const work = sides.sizes[0] * sides.sizes[1] * sides.dimension;
  const isHeadStart = mayBeginInF32 && work >= HEAD_START.work && rounding <= HEAD_START.rounding;
  if (!inPrecision || !(isAsked || isHeadStart)) return { pairing };
  if (rounding > LIMITS.rounding || (await masses.select(masses, 1).aggregate('min')) < LIMITS.mass)
    return { pairing: inPrecision('f64') };
  const leastError = isAsked ? Math.max(rounding, LEAST_ERROR) : HEAD_START.error;
  if (isAsked && leastError <= tolerance && epsilon <= WIDEST * scale.mean) return { pairing };
  return {
    pairing: inPrecision('f32'),
    finish: { pairing: inPrecision('f64'), fromError: Math.max(tolerance, leastError) },
  };
}
