import type { Point } from '../../objectives/objective.js';
import type { DistVec } from '../../vector/dist-vec.js';
import type { LineSearch } from '../searches/search.js';

export interface Heading {
  /** Persisted. */
  direction: DistVec;
  /** The objective's derivative along it. */
  slope: number;
  firstStep: number;
}

export interface Progress<Memory> {
  memory: Memory;
  gradientNorm: number;
}

/** Which way to go. Its memory holds persisted vectors and scalars only, so that it can be saved. */
export interface Solver<Memory = unknown> {
  name: string;
  search: LineSearch;
  /** Also called to forget the past after a failed search. */
  start(point: Point): Promise<Progress<Memory>>;
  choose(memory: Memory, point: Point): Promise<Heading>;
  update(
    memory: Memory,
    before: Point,
    after: Point,
    direction: DistVec,
    step: number,
  ): Promise<Progress<Memory>>;
}
