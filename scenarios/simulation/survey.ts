import { messageOf } from '../../src/errors.js';
import { runTrial, type TrialOptions } from './trial.js';

export interface Survey {
  failures: { seed: number; cause: string }[];
  /** For each kind of fault, the number of seeds in which it struck. */
  seedsStruck: Record<string, number>;
  simulatedMs: number;
}

/** Runs that many seeds, from `first` on. */
export async function survey(seeds: number, options: TrialOptions = {}, first = 1): Promise<Survey> {
  const found: Survey = { failures: [], seedsStruck: {}, simulatedMs: 0 };
  let seed = first;
  const fail = (error: unknown) => found.failures.push({ seed, cause: messageOf(error) });
  process.on('unhandledRejection', fail);
  for (; seed < first + seeds; seed++) {
    await runTrial(seed, options).then(({ struck, simulatedMs }) => {
      for (const name in struck) found.seedsStruck[name] = (found.seedsStruck[name] ?? 0) + 1;
      found.simulatedMs += simulatedMs;
    }, fail);
  }
  process.off('unhandledRejection', fail);
  return found;
}
