/** Finds the solver and the stopping setting with which a peer reaches the gap soonest. No user would know them. */
import { GAP } from './race.js';

/** A setting's strictness is the number of decades that it has been tightened by. */
export type Trial<Solver> = (solver: Solver, strictness: number) => Promise<{ seconds: number; gap: number }>;

export interface Choice<Solver> {
  solver: Solver;
  strictness: number;
  seconds: number;
  gap: number;
}

/** Halvings of the last decade, which leave a setting within 16% of one that fails. */
const HALVINGS = 4;

/**
 * Each solver is tightened by decades until it passes, and then bisected. One is given up as soon as it fails in more time
 * than another passes. If none passes, the result is the trial that came nearest.
 */
export async function calibrate<Solver>(solvers: Solver[], mostDecades: number, trial: Trial<Solver>) {
  const tried: Choice<Solver>[] = [];
  const passing = () => tried.filter(({ gap }) => gap <= GAP);
  for (const solver of solvers) {
    const toBeat = Math.min(...passing().map(({ seconds }) => seconds));
    let [fails, passes] = [-1, Infinity];
    while (passes - fails > 2 ** -HALVINGS && passes > 0 && fails < mostDecades) {
      const strictness = passes === Infinity ? fails + 1 : (fails + passes) / 2;
      const outcome = await trial(solver, strictness);
      tried.push({ solver, strictness, ...outcome });
      if (outcome.gap <= GAP) passes = strictness;
      else if (outcome.seconds > toBeat) break;
      else fails = strictness;
    }
  }
  // A solver's stricter trial goes through its looser ones, so it is no faster whatever the clock said.
  const loosest = passing().filter((each) =>
    passing().every(({ solver, strictness }) => solver !== each.solver || strictness >= each.strictness),
  );
  const quickest = (each: Choice<Solver>) =>
    Math.min(...passing().flatMap(({ solver, seconds }) => (solver === each.solver ? seconds : [])));
  return loosest.sort((a, b) => quickest(a) - quickest(b)).at(0) ?? tried.sort((a, b) => a.gap - b.gap)[0];
}
