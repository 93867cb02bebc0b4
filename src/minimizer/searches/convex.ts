/**
 * A close search for Newton's method, whose trials are cheap. It follows the slopes, since one wild label can leave
 * every value level, and it crosses many decades quickly, since a flat Hessian says nothing of the step's length.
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

/** The share of the first slope that may be left: in the first few trials, and later. */
const LEFT = { close: 0.1, loose: 0.9 };
const CLOSE_TRIALS = 3;
/** A bracket whose ends are further apart than this ratio is cut in the middle of its logarithm. */
const WIDE = 4;

interface Bracket {
  low: LinePoint;
  high: LinePoint | null;
  trials: number;
}

function nextStep({ low, high, trials }: Bracket, previous: LinePoint): number {
  if (!high) {
    const secant = low.step - (low.slope * (low.step - previous.step)) / (low.slope - previous.slope);
    return guarded(
      secant > low.step ? secant : NaN,
      (1 + trials ** 2 / 8) * low.step,
      100 * low.step,
      100 * low.step,
    );
  }
  const guess = isFiniteSample(high) ? cubicMinimum(low, high) : NaN;
  if (low.step === 0) {
    const most = trials === 1 ? 0.9 * high.step : high.step / WIDE ** (trials - 1);
    return guarded(guess, most / 100, most, most / WIDE);
  }
  if (high.step > WIDE * low.step) return Math.sqrt(low.step * high.step);
  const width = high.step - low.step;
  return guarded(guess, low.step + width / 10, high.step - width / 10, low.step + width / 2);
}

/** Under L1 or bounds no step is longer than 1, and that one is preferred, as it alone meets zeros and bounds exactly. */
export const convexSearch = (longest: number): LineSearch<Bracket> => ({
  start: (origin) => ({ low: origin, high: null, trials: 0 }),

  judge({ low, high, trials }, origin, trial) {
    const isNoWorse = isFiniteSample(trial) && (trial.value <= origin.value || isLevel(origin, trial));
    const left = trial.slope / origin.slope;
    const isLoose = trials >= CLOSE_TRIALS || trial.step >= longest;
    if (isNoWorse && (Math.abs(left) <= LEFT.close || (left > 0 && trial.step >= longest))) return 'accept';
    if (isNoWorse && isLoose && left <= LEFT.loose && (left > 0 || decreasesEnough(origin, trial)))
      return 'accept';

    const falls = isNoWorse && trial.slope < 0;
    const state = { low: falls ? trial : low, high: falls ? high : trial, trials: trials + 1 };
    if (state.high && state.high.step - state.low.step <= 1e-12 * state.low.step)
      return isNoWorse ? 'accept' : 'fail';
    return { state, next: Math.min(longest, nextStep(state, low)) };
  },
});
