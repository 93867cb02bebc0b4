import { createActor, type Snapshot } from 'xstate';
import type { Value } from '../runtime/driver/lineage.js';
import { Scope } from '../runtime/driver/scope.js';
import { deferred, onAbort } from '../runtime/sync.js';
import { restoreState, valuesIn } from '../vector/saved.js';
import type { Candidate, Iterate } from './iterate.js';
import { gapOfResult, gapSoFar, NO_GAP, type RelativeGap } from './relative-gap.js';
import { minimizerFor } from './machine.js';
import type { MachineContext, Problem } from './state.js';
import { isConvergence, type StopReason } from './stopping.js';

export interface RunState extends Iterate {
  evaluations: number;
  /** Null until the last state. */
  reason: StopReason | null;
  /** The current point, or in a last state that has not converged, the best one. */
  result: Candidate;
  /** Of the result. */
  nearness: RelativeGap;
  /** The machine's snapshot, from which the run can go on. The last state has none. */
  snapshot: unknown;
}

export interface MinimizerOptions {
  /** Ends the run at the best point so far. Before there is one, the run throws the signal's reason. */
  signal?: AbortSignal;
  /** A snapshot as a checkpoint described it. */
  resumeFrom?: unknown;
}

function resultOf(
  { point, value, best, gap, gradientNorm, iteration, validationLoss }: Iterate,
  reason: StopReason | null,
): Candidate {
  return reason && !isConvergence(reason)
    ? best
    : { x: (gap?.found?.ahead ?? point).x, value, gradientNorm, iteration, validationLoss };
}

function nearnessOf(
  { goal, rotation, gapAfter }: Problem,
  at: Iterate,
  result: Candidate,
  reason: StopReason | null,
) {
  if (gapAfter) return gapAfter(at.history);
  // One batch tells nothing of the gap of all.
  if (!goal || (rotation && reason !== 'gap-tolerance')) return NO_GAP;
  return reason ? gapOfResult(at, result.value, goal) : gapSoFar(at, goal);
}

/** Checkpoints of formats 1 and 2 know no gap, and have the error of smoothing under that name. */
function migrated(saved: unknown): Snapshot<unknown> | undefined {
  const snapshot = saved as (Snapshot<unknown> & { context: MachineContext }) | undefined;
  const at = snapshot?.context.at;
  if (!snapshot || typeof at?.gap !== 'number') return snapshot;
  const context = { ...snapshot.context, at: { ...at, smoothingError: at.gap, gap: null } };
  return Object.assign({}, snapshot, { context });
}

/**
 * The states of a run: its start, and one after each iteration. A state's vectors last until the next is asked for,
 * and the x of the last state's result stays persisted.
 */
export async function* run(
  problem: Problem,
  { signal, resumeFrom }: MinimizerOptions,
): AsyncGenerator<RunState> {
  const { job } = problem.start;
  const scope = new Scope(job);
  let held: Value[] = [];
  const keepOnly = (state: unknown) => {
    const kept = valuesIn(state);
    for (const value of kept) job.lineage.hold(value);
    for (const value of held) job.lineage.release(value);
    scope.release();
    held = kept;
  };

  const snapshot = migrated(scope.run(() => restoreState(job, resumeFrom)));
  const actor = createActor(minimizerFor(problem, keepOnly), { snapshot });
  let halted = deferred();
  actor.subscribe({
    next: (now) => (now.value === 'paused' || now.status === 'done') && halted.resolve(),
    error: (error) => halted.reject(error),
  });
  scope.run(() => actor.start());
  const isActive = () => actor.getSnapshot().status === 'active';
  const stopListening = onAbort(signal, () => isActive() && actor.send({ type: 'stop' }));
  let result: Candidate | undefined;
  try {
    for (;;) {
      await halted.promise;
      halted = deferred();
      const { value, context } = actor.getSnapshot();
      if (value === 'failed') throw context.error;
      if (!context.at) throw signal?.reason;
      const { at, evaluations, reason } = context;
      result = resultOf(at, reason);
      const nearness = nearnessOf(problem, at, result, reason);
      yield {
        ...at,
        evaluations,
        reason,
        result,
        nearness,
        snapshot: reason ? null : actor.getPersistedSnapshot(),
      };
      if (reason) return;
      if (isActive()) scope.run(() => actor.send({ type: 'continue' }));
    }
  } finally {
    stopListening();
    actor.stop();
    keepOnly(null);
    scope.end(result?.x.toValue());
  }
}
