/** Where f32 cannot be trusted, a job with a built-in cost ends in f64, or runs in it. */
import type { Pairing } from '../../objectives/transport/pairing.js';

/** The marginal error that rounding causes, over the largest exponent. */
const ROUNDING = 4e-8;
/** With more of it than this, or a smaller mass, f32 is of no use. */
const LIMITS = { rounding: 1e-3, mass: 1e-15 };
/** The least marginal error that f32 is asked to reach before f64 takes over. */
const LEAST_ERROR = 1e-5;
/** At an ε of this many mean costs, rounding in the plan's total hides the regularized cost. */
const WIDEST = 100;

export async function precisionsFor(
  pairing: Pairing,
  epsilon: number,
  tolerance: number,
): Promise<{ pairing: Pairing; finish?: { pairing: Pairing; fromError: number } }> {
  const { inF64, masses, scale } = pairing;
  if (!inF64) return { pairing };
  const rounding = (ROUNDING * scale.largest) / epsilon;
  if (rounding > LIMITS.rounding || (await masses.select(masses, 1).aggregate('min')) < LIMITS.mass)
    return { pairing: inF64() };
  if (Math.max(rounding, LEAST_ERROR) <= tolerance && epsilon <= WIDEST * scale.mean) return { pairing };
  return { pairing, finish: { pairing: inF64(), fromError: Math.max(tolerance, rounding, LEAST_ERROR) } };
}
