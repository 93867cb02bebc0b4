import { assign, fromPromise, setup } from 'xstate';
import { JobError } from '../errors.js';
import type { Objective, Point } from '../objectives/objective.js';
import type { DistVec } from '../vector/dist-vec.js';
import { MOST_TRIALS } from './searches/search.js';
import type { Solver } from './solvers/solver.js';
import type { Search, Standpoint } from './state.js';
import type { StoppingRule, StopReason } from './stopping.js';

export interface Problem {
  objective: Objective;
  solver: Solver;
  start: DistVec;
  shouldStop: StoppingRule;
  /** Releases every vector of the run that the context does not name. */
  keepOnly(context: Context): void;
}

export interface Context {
  at: Standpoint | null;
  search: Search | null;
  /** The point that a search accepted, until the solver has learnt from it. */
  next: Point | null;
  evaluations: number;
  failedSearches: number;
  reason: StopReason | null;
  error: unknown;
}

type Change = Partial<Context>;

function known<T>(field: T | null): T {
  if (field === null) throw new Error('the minimizer is in a state that it cannot be in');
  return field;
}

/** The work of each state that waits for the cluster. Each returns its change to the context. */
function stepsOf({ objective, solver, start }: Problem) {
  return {
    async initialise(): Promise<Change> {
      const point = await objective.evaluate(start.persist());
      const { memory, gradientNorm } = await solver.start(point);
      if (!Number.isFinite(point.value + gradientNorm)) {
        throw new JobError(
          'numerical error: the objective or its gradient is not finite at the starting point',
        );
      }
      const reference = await objective.reference(point, gradientNorm);
      const at = { point, memory, gradientNorm, reference, iteration: 0, step: 0, history: [point.value] };
      return { at, evaluations: 1 };
    },

    async chooseDirection({ at }: Context): Promise<Change> {
      const { memory, point } = known(at);
      const heading = await solver.choose(memory, point);
      const state = solver.search.start({ step: 0, value: point.value, slope: heading.slope });
      const verdict = heading.slope < 0 ? { next: heading.firstStep, state } : 'fail';
      return { search: { ...heading, verdict, last: null, trials: 0 } };
    },

    async tryStep({ at, search: under, evaluations }: Context): Promise<Change> {
      const [{ point }, search] = [known(at), known(under)];
      if (typeof search.verdict === 'string') return {};
      const last = await objective.trial(point, search.direction, search.verdict.next, search.last);
      const origin = { step: 0, value: point.value, slope: search.slope };
      const judged = solver.search.judge(search.verdict.state, origin, {
        step: last.step,
        value: last.value,
        slope: last.slope,
      });
      const trials = search.trials + 1;
      const verdict = judged !== 'accept' && trials >= MOST_TRIALS ? 'fail' : judged;
      return { search: { ...search, verdict, last, trials }, evaluations: evaluations + 1 };
    },

    async updateHistory({ at, search, next }: Context): Promise<Change> {
      const [before, point, { direction, last }] = [known(at), known(next), known(search)];
      const { step } = known(last);
      const progress = await solver.update(before.memory, before.point, point, direction, step);
      if (!Number.isFinite(progress.gradientNorm))
        throw new JobError('numerical error: the gradient is not finite');
      const history = [...before.history, point.value];
      const after = { ...before, ...progress, point, step, history, iteration: before.iteration + 1 };
      return { at: after, search: null, next: null, failedSearches: 0 };
    },

    async forgetHistory({ at }: Context): Promise<Change> {
      return {
        at: { ...known(at), ...(await solver.start(known(at).point)) },
        search: null,
        failedSearches: 1,
      };
    },
  };
}

/** One machine for every solver. It pauses after each iteration, and a checkpoint is its snapshot there. */
export function minimizerFor(problem: Problem) {
  const steps = stepsOf(problem);
  type Step = keyof typeof steps;
  const machine = setup({
    types: { context: {} as Context, events: {} as { type: 'continue' } | { type: 'stop' } },
    actors: {
      work: fromPromise<Change, { step: Step; context: Context }>(({ input }) =>
        steps[input.step](input.context),
      ),
    },
    guards: {
      'step accepted': ({ context }) => context.search?.verdict === 'accept',
      'search failed': ({ context }) => context.search?.verdict === 'fail',
      'second failure in a row': ({ context }) =>
        context.search?.verdict === 'fail' && context.failedSearches > 0,
      'a stopping rule is met': ({ context }) => context.reason !== null,
    },
    actions: {
      apply: assign((_, change: Change) => change),
      takeStep: assign(({ context: { at, search } }) => ({
        next: problem.objective.accept(known(at).point, known(search).direction, known(known(search).last)),
      })),
      persist: ({ context }) => problem.keepOnly(context),
      test: assign(({ context }) => ({ reason: problem.shouldStop(known(context.at)) })),
    },
  });

  const working = (step: Step, then: string) =>
    machine.createStateConfig({
      invoke: {
        src: 'work',
        input: ({ context }) => ({ step, context }),
        onDone: { target: then, actions: { type: 'apply', params: ({ event }) => event.output } },
        onError: {
          target: 'failed',
          actions: { type: 'apply', params: ({ event }) => ({ error: event.error }) },
        },
      },
    });
  const because = (reason: StopReason) => ({ type: 'apply', params: { reason } }) as const;

  return machine.createMachine({
    id: 'minimizer',
    context: {
      at: null,
      search: null,
      next: null,
      evaluations: 0,
      failedSearches: 0,
      reason: null,
      error: null,
    },
    initial: 'initialising',
    on: { stop: { target: '.stopped', actions: because('interrupted') } },
    states: {
      initialising: working('initialise', 'persisting'),
      choosingDirection: working('chooseDirection', 'searching'),
      searching: {
        always: [
          { guard: 'step accepted', target: 'takingStep' },
          { guard: 'second failure in a row', target: 'stopped', actions: because('line-search-failed') },
          { guard: 'search failed', target: 'recovering' },
          { target: 'tryingStep' },
        ],
      },
      tryingStep: working('tryStep', 'searching'),
      recovering: working('forgetHistory', 'choosingDirection'),
      takingStep: { entry: 'takeStep', always: 'updatingHistory' },
      updatingHistory: working('updateHistory', 'persisting'),
      persisting: { entry: 'persist', always: 'testing' },
      testing: {
        entry: 'test',
        always: [{ guard: 'a stopping rule is met', target: 'stopped' }, { target: 'paused' }],
      },
      paused: { on: { continue: 'choosingDirection' } },
      stopped: { type: 'final' },
      failed: { type: 'final' },
    },
  });
}
