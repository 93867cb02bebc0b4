/** Times programs in turn, and checks every result. */
import { claim } from '../scenario.js';
import type { Timing } from './programs.js';
import type { Workspace } from './workspace.js';

/** The relative gap of an objective, or the marginal error of a transport plan, that a result must reach. */
export const GAP = 1e-4;
/** A program that takes longer than this runs only once. */
const LONG_SECONDS = 45;

export interface Outcome extends Timing {
  /** Of the result. Work that has no optimum has none. */
  gap?: number;
  /** How it went about it: its solver, and a peer's setting. */
  method: string;
  /** Of our model. */
  digest?: string;
}

export interface Entrant {
  name: string;
  run(): Promise<Outcome>;
  /** For a peer that no setting brings within the gap. */
  fallsShort?: boolean;
}

/** The medians of an entrant's runs. */
export interface Standing extends Outcome {
  name: string;
  runs: Outcome[];
}

export function median(values: number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

function standingOf(name: string, runs: Outcome[]): Standing {
  const middle = (field: keyof Timing) => median(runs.map((run) => run[field]));
  const [seconds, workSeconds, peakBytes] = [middle('seconds'), middle('workSeconds'), middle('peakBytes')];
  return { ...runs[0], name, seconds, workSeconds, peakBytes, runs };
}

export async function race(space: Workspace, entrants: Entrant[], rounds = space.runs): Promise<Standing[]> {
  const runs = entrants.map((): Outcome[] => []);
  for (let round = 0; round < rounds; round++) {
    for (const [lane, { name, run, fallsShort }] of entrants.entries()) {
      if (round > 0 && runs[lane][0].seconds > LONG_SECONDS) continue;
      const outcome = await run();
      const { seconds, gap, method } = outcome;
      console.error(
        `  ${name}, ${method}: ${seconds.toFixed(2)} s${gap ? `, gap ${gap.toExponential(1)}` : ''}`,
      );
      claim(fallsShort === true || Math.abs(gap ?? 0) <= GAP, `${name} ends within the gap`);
      runs[lane].push(outcome);
    }
  }
  return entrants.map(({ name }, lane) => standingOf(name, runs[lane]));
}
