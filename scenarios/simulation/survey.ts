import { messageOf } from '../../src/errors.js';
import { runTrial, type TrialOptions } from './trial.js';

export interface Survey {
  failures: { seed: number; cause: string }[];
  /** For each kind of fault, the number of seeds in which it struck. */
  seedsStruck: Record<string, number>;
  simulatedMs: number;
}

/** Runs the seeds from 1 to `seeds`. */
export async function survey(seeds: number, options: TrialOptions = {}): Promise<Survey> {
  const found: Survey = { failures: [], seedsStruck: {}, simulatedMs: 0 };
  let seed = 1;
  const fail = (error: unknown) => found.failures.push({ seed, cause: messageOf(error) });
  process.on('unhandledRejection', fail);
  for (; seed <= seeds; seed++) {
    await runTrial(seed, options).then(({ struck, simulatedMs }) => {
      for (const name in struck) found.seedsStruck[name] = (found.seedsStruck[name] ?? 0) + 1;
      found.simulatedMs += simulatedMs;
    }, fail);
  }
  process.off('unhandledRejection', fail);
  return found;
}
