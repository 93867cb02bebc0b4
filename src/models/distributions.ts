/** The tails of the normal distribution and of Student's t, accurate however far out. */

const MOST_TERMS = 100_000;
const TINY = 1e-300;

/** a₁ / (b₁ + a₂ / (b₂ + …)), by Lentz's method. */
function continuedFraction(termAt: (k: number) => [a: number, b: number]): number {
  let [value, c, d] = [TINY, TINY, 0];
  for (let k = 1; k < MOST_TERMS; k++) {
    const [a, b] = termAt(k);
    [c, d] = [b + a / c || TINY, 1 / (b + a * d || TINY)];
    value *= c * d;
    if (Math.abs(c * d - 1) < 1e-15) break;
  }
  return value;
}

function normalTails(z: number): number {
  const density = Math.sqrt(2 / Math.PI) * Math.exp((-z * z) / 2);
  if (z > 2) return density * continuedFraction((k) => [Math.max(1, k - 1), z]);
  let sum = 0;
  for (let [term, k] = [z, 3]; sum + term !== sum; term *= (z * z) / k, k += 2) sum += term;
  return 1 - density * sum;
}

/** log(Γ(a + ½) / Γ(a)), by its asymptotic series from 30 on. */
function logGammaStep(a: number): number {
  if (a < 30) return logGammaStep(a + 1) - Math.log1p(0.5 / a);
  return Math.log(a) / 2 - 1 / (8 * a) + 1 / (192 * a ** 3) - 1 / (640 * a ** 5) + 17 / (14336 * a ** 7);
}

/** The incomplete beta function without its leading factor. It converges for x < (a + 1) / (a + b + 2). */
const betaFraction = (a: number, b: number, x: number) =>
  continuedFraction((k) => {
    const m = Math.floor((k - 1) / 2);
    const top = k % 2 ? m * (b - m) : -(a + m) * (a + b + m);
    return [k === 1 ? 1 : (top * x) / ((a + k - 2) * (a + k - 1)), 1];
  }) / a;

/** The chance of lying this far from 0 or further, on either side. With no degrees of freedom given, it is normal. */
export function tailsOf(statistic: number, degreesOfFreedom: number | null): number {
  const t = Math.abs(statistic);
  if (!(t < 1e150)) return t > 0 ? 0 : 1;
  if (degreesOfFreedom === null) return normalTails(t);
  const [a, ratio] = [degreesOfFreedom / 2, (t * t) / degreesOfFreedom];
  const [x, rest] = [1 / (1 + ratio), ratio / (1 + ratio)];
  const lead = Math.exp(logGammaStep(a) - a * Math.log1p(ratio)) * Math.sqrt(rest / Math.PI);
  return x < (a + 1) / (a + 2.5) ? lead * betaFraction(a, 0.5, x) : 1 - lead * betaFraction(0.5, a, rest);
}

/** The distance from 0 beyond which lies that share, which is at least a thousandth. */
export function criticalValue(share: number, degreesOfFreedom: number | null): number {
  let [low, high] = [0, 1000];
  for (let middle = high / 2; middle > low && middle < high; middle = (low + high) / 2)
    [low, high] = tailsOf(middle, degreesOfFreedom) > share ? [middle, high] : [low, middle];
  return high;
}
