import type { Standing } from './race.js';
import type { Workspace } from './workspace.js';

export type Target = { atLeast: number } | { atMost: number };

/** A ratio that has a target. */
export interface Figure {
  name: string;
  /** The two quantities whose ratio it is. */
  measured: string;
  ratio: number;
  target: Target;
}

/** Us at our default settings, beside a peer. */
export interface Comparison {
  title: string;
  /** The whole process from the file to the saved result, or only that part of its work. */
  timed: 'whole' | 'solving' | 'loading';
  ours: Standing;
  peer?: Standing;
  /** Where the peer can fit none. */
  withIntercept?: Standing;
}

export interface Findings {
  figures?: Figure[];
  comparison?: Comparison;
  /** For the JSON file alone. */
  details?: unknown;
}

export type Line = (space: Workspace) => Promise<Findings>;

export const isMet = ({ ratio, target }: Figure) =>
  'atLeast' in target ? ratio >= target.atLeast : ratio <= target.atMost;

export const seconds = (value: number) =>
  `${value < 100 ? value.toPrecision(value < 1 ? 2 : 3) : Math.round(value)} s`;

export const figure = (
  name: string,
  [a, b]: number[],
  show: (value: number) => string,
  target: Target,
): Figure => ({
  name,
  measured: `${show(a)} / ${show(b)}`,
  ratio: a / b,
  target,
});
