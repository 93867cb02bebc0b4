/** State that holds vectors, on its way into and out of a checkpoint. */
import { JobError } from '../errors.js';
import type { Job } from '../runtime/driver/job.js';
import type { Value } from '../runtime/driver/lineage.js';
import { leavesOf, mapLeaves } from '../runtime/payload.js';
import type { Restore } from '../runtime/protocol.js';
import { DistVec } from './dist-vec.js';
import { blocksOf, type Layout } from './layout.js';

interface SavedVector {
  $vector: string;
  layout: Layout;
}

const isVector = (leaf: unknown): leaf is DistVec => leaf instanceof DistVec;

function valueOf(vector: DistVec): Value {
  if (!vector.named) throw new JobError('a vector that outlives an iteration must be persisted');
  return vector.named;
}

export const valuesIn = (state: unknown): Value[] => [...new Set(leavesOf(state, isVector).map(valueOf))];

export const bytesIn = (state: unknown): number =>
  leavesOf(state, isVector)
    .filter((vector) => !vector.named?.savedAs)
    .reduce((sum, { length, stride, precision }) => sum + length * stride * (precision === 'f32' ? 4 : 8), 0);

/** Plain data, once the vectors are saved. */
export const describeState = (state: unknown): unknown =>
  mapLeaves(state, (leaf) =>
    isVector(leaf) ? { $vector: valueOf(leaf).savedAs, layout: leaf.layout } : leaf,
  );

export function restoreState(job: Job, described: unknown, vectors = new Map<string, DistVec>()): unknown {
  if (typeof described !== 'object' || described === null) return described;
  if (Array.isArray(described)) return described.map((item) => restoreState(job, item, vectors));
  if (!('$vector' in described)) {
    return Object.fromEntries(
      Object.entries(described).map(([key, item]) => [key, restoreState(job, item, vectors)]),
    );
  }
  const { $vector: key, layout } = described as SavedVector;
  const vector =
    vectors.get(key) ??
    DistVec.of(job, layout, job.define<Restore>(blocksOf(layout), { type: 'restore', key }));
  vectors.set(key, vector.persist());
  return vector;
}

/** Keeps a state's vectors, whatever scope ends, until they are released. */
export function hold<State>(job: Job, state: State): State {
  for (const value of valuesIn(state)) job.lineage.hold(value);
  return state;
}

export function release(job: Job, state: unknown): void {
  for (const value of valuesIn(state)) job.lineage.release(value);
}
