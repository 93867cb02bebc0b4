import type { Outcome, Standing } from './race.js';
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

/** Us beside a peer. */
export interface Comparison {
  title: string;
  gapName: string;
  ours: Standing;
  /** One run at our default tolerance. */
  usual: Outcome;
  /** The peer's solvers, the fastest first. */
  peers: Standing[];
}

export interface Findings {
  figures: Figure[];
  comparison?: Comparison;
  /** For the JSON file alone. */
  details?: unknown;
}

export type Line = (space: Workspace) => Promise<Findings>;

export const isMet = ({ ratio, target }: Figure) =>
  'atLeast' in target ? ratio >= target.atLeast : ratio <= target.atMost;

export const seconds = (value: number) => `${value < 100 ? value.toPrecision(3) : Math.round(value)} s`;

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

export const speedUp = ({ title, ours, peers }: Comparison, atLeast: number) =>
  figure(`${title}: the peer's time / ours`, [peers[0].seconds, ours.seconds], seconds, { atLeast });
