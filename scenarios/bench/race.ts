/** Times programs in turn, each at the loosest stopping setting that brings its saved result within the gap. */
import { claim } from '../scenario.js';
import type { Timing } from './programs.js';
import type { Workspace } from './workspace.js';

/** The relative gap of an objective, or the marginal error of a transport plan, that a result must reach. */
export const GAP = 1e-4;
/** A program that takes longer than this runs only once. */
const LONG_SECONDS = 45;

/** The gap as a solver goes, against any measure of its work so far. */
export type Curve = [work: number, gap: number][];

export interface Outcome extends Timing {
  /** Of the saved result, by an independent evaluation. */
  gap: number;
  objective: number;
}

export interface Entrant {
  name: string;
  /** Stopping settings, from the loosest that calibration expects to reach the gap to tighter ones. */
  settings: number[];
  describe(setting: number): string;
  run(setting: number): Promise<Outcome>;
  curve: Curve;
}

/** The medians of an entrant's runs. */
export interface Standing extends Outcome {
  name: string;
  setting: string;
  runs: Outcome[];
  curve: Curve;
}

export function median(values: number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** From a trace that has a point for each iteration: the first iteration that is within the gap. */
export function byIterations(trace: Curve): Pick<Entrant, 'settings' | 'curve' | 'describe'> {
  const first = trace.findIndex(([, gap], iteration) => iteration > 0 && gap <= GAP);
  claim(first > 0, 'the traced run reaches the gap');
  return {
    settings: [0, 1, 2, 4, 8].map((more) => first + more),
    curve: trace.slice(0, first + 1),
    describe: (iterations) => `${iterations} iteration${iterations === 1 ? '' : 's'}`,
  };
}

interface Lane {
  entrant: Entrant;
  setting: number;
  runs: Outcome[];
}

async function runOnce(entrant: Entrant, setting: number): Promise<Outcome> {
  const outcome = await entrant.run(setting);
  const { seconds, gap } = outcome;
  console.error(
    `  ${entrant.name}, ${entrant.describe(setting)}: ${seconds.toFixed(2)} s, gap ${gap.toExponential(2)}`,
  );
  return outcome;
}

async function qualify(entrant: Entrant): Promise<Lane> {
  for (const setting of entrant.settings) {
    const outcome = await runOnce(entrant, setting);
    if (outcome.gap <= GAP) return { entrant, setting, runs: [outcome] };
  }
  throw new Error(`the result of ${entrant.name} is not within the gap that its own trace shows`);
}

function standingOf({ entrant, setting, runs }: Lane): Standing {
  const middle = (field: keyof Outcome) => median(runs.map((run) => run[field]));
  return {
    name: entrant.name,
    setting: entrant.describe(setting),
    seconds: middle('seconds'),
    solveSeconds: middle('solveSeconds'),
    peakBytes: middle('peakBytes'),
    gap: middle('gap'),
    objective: middle('objective'),
    runs,
    curve: entrant.curve,
  };
}

/**
 * A side is a list of alternatives, such as a peer's solvers. All run in the first round, and the one that solves
 * fastest goes on. The standings of each side come with that one first.
 */
export async function race(space: Workspace, sides: Entrant[][]): Promise<Standing[][]> {
  const lanes: Lane[][] = [];
  for (const alternatives of sides) {
    const tried: Lane[] = [];
    for (const entrant of alternatives) tried.push(await qualify(entrant));
    lanes.push(tried.sort((a, b) => a.runs[0].solveSeconds - b.runs[0].solveSeconds));
  }
  for (let round = 1; round < space.runs; round++) {
    for (const [{ entrant, setting, runs }] of lanes) {
      if (runs[0].seconds > LONG_SECONDS) continue;
      const outcome = await runOnce(entrant, setting);
      claim(outcome.gap <= GAP, `every run of ${entrant.name} reaches the gap`);
      runs.push(outcome);
    }
  }
  return lanes.map((tried) => tried.map(standingOf));
}
