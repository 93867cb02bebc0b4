import { JobError } from '../errors.js';
import type { Checkpoints } from '../minimizer/checkpoints.js';
import type { GapGoal } from '../minimizer/gap.js';
import { run, type MinimizerOptions, type RunState } from '../minimizer/run.js';
import type { Problem } from '../minimizer/state.js';
import { inGroup } from '../options/declaration.js';
import { notNegative, whole } from '../options/kinds.js';
import { every } from '../runtime/clock.js';
import type { Job } from '../runtime/driver/job.js';
import { HEARTBEAT_MS } from '../runtime/protocol.js';
import { onAbort } from '../runtime/sync.js';

const USUAL_GOALS = { fine: { gap: 1e-6, polish: 1e-6 }, coarse: { gap: 1e-4, polish: 1e-3 } };

export const STOPPING_OPTIONS = inGroup('Solver', {
  gap: {
    kind: notNegative,
    flag: '<G>',
    help: 'stop this near the optimum, relatively',
    default: USUAL_GOALS.fine.gap,
    defaultWords: `or ${USUAL_GOALS.coarse.gap.toExponential()} for kinks, factors and f32`,
  },
  tolerance: {
    kind: notNegative,
    flag: '<T>',
    help: 'in place of the default gap, stop when the gradient has shrunk by this factor',
  },
  maxIterations: { kind: whole(0), flag: '<n>', help: 'stop after this many', default: 1000 },
});

/** A tolerance that is given alone takes the place of the default gap. A gap that is given is not polished. */
export function goalFor(
  { gap, tolerance }: { gap?: number; tolerance?: number },
  { isCoarse, polishes }: { isCoarse: boolean; polishes: boolean },
): GapGoal {
  if (gap !== undefined) return { gap, stops: true, polish: 1 };
  const usual = USUAL_GOALS[isCoarse ? 'coarse' : 'fine'];
  return { gap: usual.gap, stops: tolerance === undefined, polish: polishes ? usual.polish : 1 };
}

/** Runs work that has no result to keep: an abort ends the job with the signal's reason. */
export async function abortably<T>(
  job: Job,
  signal: AbortSignal | undefined,
  work: () => Promise<T>,
): Promise<T> {
  const stopListening = onAbort(signal, () => job.fail(signal?.reason));
  try {
    return await work();
  } finally {
    stopListening();
  }
}

/** Someone who has asked to stop is not kept waiting for workers that may never come. */
export function giveUpWithoutWorkers(job: Job, signal: AbortSignal | undefined): void {
  if (!signal) return;
  const stop = every(job.world.clock, HEARTBEAT_MS, () => {
    if (signal.aborted && job.team.isWaiting)
      job.fail(new JobError('interrupted with no worker to read the result from'));
  });
  onAbort(job.signal, stop);
}

export interface SolveOptions extends MinimizerOptions {
  checkpoints?: Pick<Checkpoints, 'offer' | 'force' | 'finish'>;
  /** Whether the store outlasts the job, which makes a checkpoint at an interruption worth its time. */
  storeIsKept?: boolean;
}

/** The states of a run, which is checkpointed as it goes. */
export async function* statesOf(problem: Problem, options: SolveOptions): AsyncGenerator<RunState> {
  const { checkpoints } = options;
  let previous: RunState | undefined;
  for await (const state of run(problem, options)) {
    if (state.reason === 'interrupted' && options.storeIsKept && previous) await checkpoints?.force(previous);
    if (state.reason) await checkpoints?.finish();
    yield (previous = state);
    await checkpoints?.offer(state);
  }
}

/** Runs the minimizer to its end, with progress events, and returns its last state. */
export async function solve(problem: Problem, options: SolveOptions): Promise<RunState> {
  const { job } = problem.start;
  const startedMs = job.world.clock.nowMs();
  giveUpWithoutWorkers(job, options.signal);
  let previous: RunState | undefined;
  for await (const state of statesOf(problem, options)) {
    const { iteration, gradientNorm, step, evaluations, validationLoss } = state;
    const seconds = (job.world.clock.nowMs() - startedMs) / 1000;
    if (!previous && options.resumeFrom) job.emit({ event: 'resumed', iteration });
    else if (iteration !== previous?.iteration) {
      const standing = {
        iteration,
        objective: state.value,
        gradientNorm,
        ...state.nearness,
        step,
        evaluations,
        seconds,
      };
      const validation = validationLoss !== null && { validationLoss };
      job.emit({ event: 'iteration', ...standing, ...job.steps.meter, ...validation });
    }
    previous = state;
  }
  if (!previous) throw new JobError('the minimizer ended before it began');
  return previous;
}
