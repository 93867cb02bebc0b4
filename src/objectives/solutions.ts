/** The driver's side of actors/descent/solutions.ts. */
import type { ReadSolution, StackSolutions } from '../../actors/descent/solutions.js';
import type { Job } from '../runtime/driver/job.js';
import type { Value } from '../runtime/driver/lineage.js';
import { groupName, groupNamed } from '../runtime/group.js';
import { FOLDS } from '../runtime/tree.js';
import { DistVec } from '../vector/dist-vec.js';
import { blocksOf, type Layout } from '../vector/layout.js';

/** One of several fits that run side by side. */
export interface Lane {
  index: number;
  count: number;
  /** Resolves when each of them is ready for its solvers, or has ended. A job takes one step at a time, so they must share it. */
  meet(): Promise<void>;
}

export const ONLY_LANE: Lane = { index: 0, count: 1, meet: () => Promise.resolve() };

export interface Solutions {
  solvers: string;
  lane: number;
  solution: Value;
}

/** An actor for each lane and score. */
export const solversFor = ({ count }: Lane, stride: number) => groupName('block', 'descent', count, stride);

/** A field of every score's solution, as one vector. */
export function stacked(job: Job, solutions: Solutions, field: 'x' | 'rows', over: Layout): DistVec {
  const layout = { ...over, stride: groupNamed(solutions.solvers).columns };
  const message = { type: 'stack-solutions', ...solutions, field } as const;
  return DistVec.of(job, layout, job.define<StackSolutions>(blocksOf(layout), message));
}

/** Over the scores. */
export async function totalsOf(job: Job, { solvers, lane, solution }: Solutions): Promise<Float64Array> {
  const { columns } = groupNamed(solvers);
  const message = { type: 'read-solution', solution, field: 'totals', part: 0 } as const;
  const each = Array.from({ length: columns }, (_, score) =>
    job.ask<ReadSolution, Float64Array>(solvers, lane * columns + score, message),
  );
  return (await Promise.all(each)).reduce(FOLDS.sum);
}
