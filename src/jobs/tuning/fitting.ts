/** One of a job's many fits, which leaves nothing behind on the hosts. */
import type { RunState } from '../../minimizer/run.js';
import type { SolverName } from '../../minimizer/solvers/index.js';
import type { Job } from '../../runtime/driver/job.js';
import { Scope } from '../../runtime/driver/scope.js';
import { ignore } from '../../runtime/sync.js';
import { hold, release } from '../../vector/saved.js';
import { statesOf, type SolveOptions } from '../solve.js';
import type { Loaded } from '../training/loading.js';
import { planFor } from '../training/plan.js';
import type { TrainSettings } from '../training/settings.js';
import { formulate, type Inheritance, type Supervised } from '../training/supervised.js';

/** Releases what the work persists. The work must start no minimizer, which has a scope of its own. */
export async function inScope<T>(job: Job, work: () => Promise<T>): Promise<T> {
  const scope = new Scope(job);
  try {
    return await scope.run(work);
  } finally {
    scope.end();
  }
}

/** Fits a model with no events, and returns what `use` makes of it. An interruption rejects. */
export async function fitQuietly<T>(
  loaded: Loaded,
  settings: TrainSettings,
  options: SolveOptions & {
    inheritance?: Inheritance;
    isOnPath?: boolean;
    onChoice?: (solver: SolverName) => void;
  },
  use: (formulation: Supervised, last: RunState) => Promise<T>,
): Promise<T> {
  const scope = new Scope(loaded.job);
  const { job } = loaded;
  let last: RunState | undefined;
  let held: unknown;
  try {
    const formulation = await scope.run(() => formulate(loaded, settings, options.inheritance));
    options.onChoice?.(formulation.method.name);
    const { problem } = planFor(formulation, settings, ignore, { isOneOfMany: options.isOnPath });
    for await (last of statesOf(problem, options)) {
      // A state's vectors are let go when the run ends.
      if (last.reason) held = hold(job, [last.point, last.memory, last.gap]);
    }
    const ended = last;
    if (!ended || ended.reason === 'interrupted') throw options.signal?.reason;
    return await scope.run(() => use(formulation, ended));
  } finally {
    scope.end();
    release(job, held);
    if (last) job.unpersist(last.result.x.toValue());
  }
}
