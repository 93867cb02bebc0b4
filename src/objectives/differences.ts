/** A gradient by differences of second order, for a function that gives none. */

/** Of a coordinate's size. It is about the cube root of the precision, which balances rounding against truncation. */
const STEP = 2 ** -17;
/** Below this size a coordinate no longer shrinks its step, or at 0 there would be none. */
const LEAST_SIZE = 2 ** -6;

/** A step that does not suit the function is changed by this factor, at most so many times. */
const RESIZING = { factor: 2 ** 8, mostGrowths: 8, mostCuts: 2 };
/** As shares of the function's value: a change below the first is mostly rounding, and a bend above the second is suspect. */
const [LEAST_CHANGE, MOST_BEND] = [2 ** -36, 2 ** -10];

/** The parabola through three points on a line: its slope at x, the larger change to the other two, and its bend over a step. */
interface Parabola {
  slope: number;
  change: number;
  bend: number;
}

/** `f` is NaN where it may not be called. The points keep to one side where it is not finite on the other. */
async function parabolaOf(
  f: (x: number) => Promise<number>,
  x: number,
  value: number,
  step: number,
): Promise<Parabola> {
  const probe = async (move: number) => {
    const [by, change] = [x + move - x, (await f(x + move)) - value];
    return { by, change, slope: change / by };
  };
  let [a, b] = [await probe(step), await probe(-step)];
  if (!Number.isFinite(b.slope)) b = await probe(2 * step);
  else if (!Number.isFinite(a.slope)) a = await probe(-2 * step);
  return {
    slope: (a.slope * b.by - b.slope * a.by) / (b.by - a.by),
    change: Math.max(Math.abs(a.change), Math.abs(b.change)),
    bend: Math.abs((a.slope - b.slope) * step),
  };
}

/** A coordinate's size is only a guess at the scale on which the function changes, so the step is tried and mended. */
async function slopeOf(
  along: (step: number) => Promise<Parabola>,
  value: number,
  step: number,
  longest: number,
) {
  const { factor, mostGrowths, mostCuts } = RESIZING;
  let found = await along(step);
  if (found.change < LEAST_CHANGE * Math.abs(value)) {
    for (
      let k = 0;
      k < mostGrowths && found.change < LEAST_CHANGE * Math.abs(value) && (step *= factor) <= longest;
      k++
    ) {
      const wider = await along(step);
      if (!(wider.bend <= MOST_BEND * Math.abs(value))) break;
      found = wider;
    }
    return found.slope;
  }
  for (let k = 0; k < mostCuts && found.bend > MOST_BEND * Math.abs(value); k++) {
    const [fine, finer] = [await along((step /= factor)), await along(step / 2)];
    // Unless the two agree, it is rounding that sets them apart from the longer step.
    if (Math.abs(fine.slope - finer.slope) < Math.abs(fine.slope - found.slope) / 16) found = fine;
    else if (fine.bend < (2 * found.bend) / factor ** 2) break;
  }
  return found.slope;
}

/** The function is called only within the bounds. */
export async function numericalGradient(
  f: (x: number[]) => Promise<number>,
  x: number[],
  value: number,
  { lower, upper }: Record<'lower' | 'upper', Float64Array>,
): Promise<Float64Array> {
  const gradient = new Float64Array(x.length);
  if (!Number.isFinite(value)) return gradient.fill(NaN);
  for (const [j, own] of x.entries()) {
    const longest = (upper[j] - lower[j]) / 4;
    const step = Math.min(STEP * Math.max(Math.abs(own), LEAST_SIZE), longest);
    const line = async (moved: number) =>
      moved >= lower[j] && moved <= upper[j] ? f(x.with(j, moved)) : NaN;
    if (own + step !== own)
      gradient[j] = await slopeOf((size) => parabolaOf(line, own, value, size), value, step, longest);
  }
  return gradient;
}
