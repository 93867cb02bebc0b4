import { cubicMinimum, decreasesEnough, guarded, isFiniteSample, type LineSearch } from './search.js';

/** Shortens the step, to between a tenth and a half each time, until the objective decreases enough. */
export const backtracking: LineSearch<null> = {
  start: () => null,

  judge(state, origin, trial) {
    if (decreasesEnough(origin, trial)) return 'accept';
    const guess = isFiniteSample(trial) ? cubicMinimum(origin, trial) : 0;
    return { state, next: guarded(guess, trial.step / 10, trial.step / 2, trial.step / 2) };
  },
};
