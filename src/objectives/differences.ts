/** A gradient by differences of second order, for a function that gives none. */

/** Of a coordinate's size. It is about the cube root of the precision, which balances rounding against truncation. */
const STEP = 2 ** -17;
/** Below this size a coordinate no longer shrinks its step, or at 0 there would be none. */
const LEAST_SIZE = 2 ** -6;

/** It stays within the bounds, and keeps to one side where the function is not finite on the other. */
export async function numericalGradient(
  f: (x: number[]) => Promise<number>,
  x: number[],
  value: number,
  { lower, upper }: Record<'lower' | 'upper', Float64Array>,
): Promise<Float64Array> {
  const gradient = new Float64Array(x.length);
  if (!Number.isFinite(value)) return gradient.fill(NaN);
  for (const [j, own] of x.entries()) {
    const step = Math.min(STEP * Math.max(Math.abs(own), LEAST_SIZE), (upper[j] - lower[j]) / 4);
    if (own + step === own) continue;
    const probe = async (by: number) => {
      const moved = own + by;
      const isInside = moved >= lower[j] && moved <= upper[j];
      return {
        by: moved - own,
        slope: isInside ? ((await f(x.with(j, moved))) - value) / (moved - own) : NaN,
      };
    };
    let [a, b] = [await probe(step), await probe(-step)];
    if (!Number.isFinite(b.slope)) b = await probe(2 * step);
    else if (!Number.isFinite(a.slope)) a = await probe(-2 * step);
    // The slope at x of the parabola through the three points.
    gradient[j] = (a.slope * b.by - b.slope * a.by) / (b.by - a.by);
  }
  return gradient;
}
