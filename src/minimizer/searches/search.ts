/** The objective and its slope at one step along a direction. */
export interface LinePoint {
  step: number;
  value: number;
  slope: number;
}

export type Verdict<State> = { next: number; state: State } | 'accept' | 'fail';

/** How far to go. A search never calls the objective: it looks at the last trial and names the next. */
export interface LineSearch<State = unknown> {
  start(origin: LinePoint): State;
  judge(state: State, origin: LinePoint, trial: LinePoint): Verdict<State>;
}

export const MOST_TRIALS = 60;

const SUFFICIENT_DECREASE = 1e-4;
const ROUNDING = 16 * Number.EPSILON;

export const isFiniteSample = ({ value, slope }: LinePoint) =>
  Number.isFinite(value) && Number.isFinite(slope);

/** Whether two values differ by no more than the rounding of a long sum. */
export const isLevel = (a: { value: number }, b: { value: number }) =>
  Math.abs(a.value - b.value) <= ROUNDING * Math.abs(a.value);

/**
 * Armijo's condition. Where rounding hides the change in value, the slopes decide instead, as they would for a
 * parabola (Hager and Zhang's approximate condition); then the slope must really have risen.
 */
export function decreasesEnough(origin: LinePoint, trial: LinePoint): boolean {
  if (!isFiniteSample(trial)) return false;
  if (!isLevel(origin, trial))
    return trial.value <= origin.value + SUFFICIENT_DECREASE * trial.step * origin.slope;
  return trial.slope <= (2 * SUFFICIENT_DECREASE - 1) * origin.slope && trial.slope > 0.999 * origin.slope;
}

/** The minimum of the cubic through two samples, or NaN if it has none. */
export function cubicMinimum(a: LinePoint, b: LinePoint): number {
  const width = b.step - a.step;
  if (isLevel(a, b)) return a.step - (a.slope * width) / (b.slope - a.slope);
  const bend = a.slope + b.slope - (3 * (b.value - a.value)) / width;
  const root = Math.sign(width) * Math.sqrt(bend * bend - a.slope * b.slope);
  return b.step - (width * (b.slope + root - bend)) / (b.slope - a.slope + 2 * root);
}

/** The guess, kept between two limits in either order. One that is NaN becomes `otherwise`. */
export function guarded(guess: number, limit: number, otherLimit: number, otherwise: number): number {
  if (Number.isNaN(guess)) return otherwise;
  return Math.min(Math.max(guess, Math.min(limit, otherLimit)), Math.max(limit, otherLimit));
}
