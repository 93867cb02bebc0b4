/**
 * Solvers see masses that add up to 1 on each side. With totals A and B and T = √(A B), an unbalanced plan is that one
 * times M = T^((2ρ + 2ε) / (2ρ + ε)), and each side's potentials are greater by a constant.
 */
import { sum } from '../../kernels/arrays.js';

export interface Rescaling {
  /** M */
  mass: number;
  /** For u and for v. */
  shifts: number[];
  /** The regularized cost is M times the solver's, plus this. */
  cost: number;
  /** The dual objective is this less the regularized cost. */
  entropy: number;
}

export function rescalingFor(totals: number[], epsilon: number, strength: number): Rescaling {
  if (strength === Infinity) return { mass: 1, shifts: [0, 0], cost: 0, entropy: epsilon };
  const [a, b] = totals;
  const logT = sum(totals.map(Math.log)) / 2;
  const growth = (logT * epsilon) / (2 * strength + epsilon);
  const typical = Math.sqrt(a) * Math.sqrt(b);
  // ε A B + ρ (A + B) − (2ρ + ε) M, in terms that do not cancel.
  const ofMarginals = (Math.sqrt(a) - Math.sqrt(b)) ** 2 - 2 * typical * Math.expm1(growth);
  return {
    mass: typical * Math.exp(growth),
    shifts: [a / b, b / a].map((ratio) => strength * (Math.log(ratio) / 2 - growth)),
    cost: strength * ofMarginals - epsilon * a * b * Math.expm1(growth - logT),
    entropy: epsilon * a * b,
  };
}
