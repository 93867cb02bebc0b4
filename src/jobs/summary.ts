import { isConvergence, type StopReason } from '../minimizer/stopping.js';
import { shortfallOf } from '../minimizer/advice.js';
import type { RelativeGap } from '../minimizer/relative-gap.js';
import type { RunState } from '../minimizer/run.js';
import type { Job } from '../runtime/driver/job.js';

/** What every job reports. `--json` prints it. */
export interface Summary extends RelativeGap {
  converged: boolean;
  reason: StopReason;
  objective: number;
  /** In the solver's scaled coordinates. */
  gradientNorm: number;
  iterations: number;
  /** Of the objective: the start, and every trial of every line search. */
  evaluations: number;
  /** The objective at the start and after each iteration. */
  history: number[];
  solver: string;
  kernels: string;
  /** Worker processes at the end, or 0 in one process. */
  workers: number;
  grid: string;
  seconds: { load: number; solve: number; total: number };
  /**
   * What passed between processes for the job, among all hosts. Heartbeats and JetStream traffic are not counted.
   * `directBytes` is the part of `bytes` that went over direct links, and not through NATS.
   */
  bus: { messages: number; bytes: number; directBytes: number };
  /** One for each lost host or crashed actor. */
  recoveries: number;
  /** SHA-256 of the solution's bytes. */
  digest: string;
  /** What bears on the result, such as columns that were left out, or a run that fell short. */
  warnings: string[];
}

export function summaryOf(
  job: Job,
  last: RunState,
  rest: Pick<Summary, 'solver' | 'grid' | 'seconds' | 'digest'>,
): Summary {
  const { team, steps } = job;
  team.giveUpSuspects();
  const summary = {
    converged: isConvergence(last.reason),
    reason: last.reason ?? 'interrupted',
    objective: last.result.value,
    ...last.nearness,
    gradientNorm: last.result.gradientNorm,
    iterations: last.iteration,
    evaluations: last.evaluations,
    history: last.history,
    solver: rest.solver,
    kernels: team.kernels ?? '',
    workers: team.workers,
    grid: rest.grid,
    seconds: rest.seconds,
    bus: { ...steps.meter },
    recoveries: team.losses + steps.restarts,
    digest: rest.digest,
  };
  const shortfall = shortfallOf(summary);
  return { ...summary, warnings: [...job.warnings, ...(shortfall ? [`not converged: ${shortfall}`] : [])] };
}
