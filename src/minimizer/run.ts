import { createActor, type Snapshot } from 'xstate';
import type { Value } from '../runtime/driver/lineage.js';
import { deferred, onAbort } from '../runtime/sync.js';
import { restoreState, valuesIn } from '../vector/saved.js';
import { minimizerFor, type Problem } from './machine.js';
import type { Standpoint } from './state.js';
import type { StopReason } from './stopping.js';

export interface RunState extends Standpoint {
  evaluations: number;
  /** Null until the last state. */
  reason: StopReason | null;
  /** The machine's snapshot, from which the run can go on. The last state has none. */
  snapshot: unknown;
}

export interface RunOptions {
  /** Ends the run at the best point so far. Before there is one, the run throws the signal's reason. */
  signal?: AbortSignal;
  /** A snapshot as a checkpoint described it. */
  resumeFrom?: unknown;
}

/**
 * The states of a run: its start, and one after each iteration. A state's vectors last until the next is asked for,
 * and the last state's x stays persisted.
 */
export async function* run(
  problem: Omit<Problem, 'keepOnly'>,
  { signal, resumeFrom }: RunOptions,
): AsyncGenerator<RunState> {
  const { job } = problem.start;
  const scope = new Set<Value>();
  const keepOnly = (state: unknown) => {
    const kept = new Set(valuesIn(state));
    for (const value of scope) if (!kept.has(value)) job.unpersist(value);
  };

  job.scope = scope;
  const snapshot = restoreState(job, resumeFrom) as Snapshot<unknown> | undefined;
  const actor = createActor(minimizerFor({ ...problem, keepOnly }), { snapshot });
  let halted = deferred();
  actor.subscribe({
    next: (now) => (now.value === 'paused' || now.status === 'done') && halted.resolve(),
    error: (error) => halted.reject(error),
  });
  actor.start();
  const stopListening = onAbort(
    signal,
    () => actor.getSnapshot().status === 'active' && actor.send({ type: 'stop' }),
  );
  try {
    for (;;) {
      await halted.promise;
      halted = deferred();
      job.scope = null;
      const { value, context } = actor.getSnapshot();
      if (value === 'failed') throw context.error;
      if (!context.at) throw signal?.reason;
      const { at, evaluations, reason } = context;
      yield { ...at, evaluations, reason, snapshot: reason ? null : actor.getPersistedSnapshot() };
      if (reason) return;
      job.scope = scope;
      if (actor.getSnapshot().status === 'active') actor.send({ type: 'continue' });
    }
  } finally {
    job.scope = null;
    stopListening();
    keepOnly(actor.getSnapshot().context.at?.point.x);
    actor.stop();
  }
}
