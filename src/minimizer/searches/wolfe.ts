/**
 * The strong Wolfe conditions: enough decrease, and |slope| ≤ c₂ |first slope|. It lengthens the step until it has
 * bracketed such a point, then narrows the bracket by guarded cubic interpolation.
 */
import {
  cubicMinimum,
  decreasesEnough,
  guarded,
  isFiniteSample,
  isLevel,
  type LineSearch,
  type LinePoint,
} from './search.js';

interface Bracket {
  /** The best step so far that decreases enough. */
  low: LinePoint;
  /** The other end, once there is one. */
  high: LinePoint | null;
}

export const strongWolfe = (curvature = 0.9): LineSearch<Bracket> => ({
  start: (origin) => ({ low: origin, high: null }),

  judge({ low, high }, origin, trial) {
    const descends = decreasesEnough(origin, trial);
    if (descends && Math.abs(trial.slope) <= curvature * -origin.slope) return 'accept';

    // A step may be too short to change the value at all.
    const level = isFiniteSample(trial) && isLevel(low, trial);
    const previous = low;
    if (!level && (!descends || trial.value > low.value)) high = trial;
    else {
      if (trial.slope * (high ? high.step - low.step : 1) >= 0) high = low;
      low = trial;
    }

    const state = { low, high };
    if (!high) {
      const guess = cubicMinimum(previous, trial);
      return {
        state,
        next: guarded(guess > trial.step ? guess : NaN, 2 * trial.step, 100 * trial.step, 10 * trial.step),
      };
    }
    const width = high.step - low.step;
    if (Math.abs(width) <= 1e-10 * low.step) return descends ? 'accept' : 'fail';
    const halfway = low.step + width / 2;
    if (!isFiniteSample(high)) return { state, next: low.step > 0 ? halfway : high.step / 4 };
    const margin = low.step > 0 ? 0.1 : 0.001;
    return {
      state,
      next: guarded(cubicMinimum(low, high), low.step + margin * width, low.step + 0.9 * width, halfway),
    };
  },
});
