import { assign, fromPromise, setup } from 'xstate';
import { isCheckDue } from './gap.js';
import { known, type MachineContext, type Problem } from './state.js';
import { MachineSteps, type Change } from './steps.js';
import type { StopReason } from './stopping.js';

type Step = keyof MachineSteps;

const isStuck = ({ search, failedSearches }: MachineContext) =>
  search?.verdict === 'fail' && failedSearches > 0;

/**
 * One machine for every solver. It pauses after each iteration, and a checkpoint is its snapshot there.
 * `keepOnly` releases every vector of the run that the context does not name.
 */
export function minimizerFor(problem: Problem, keepOnly: (context: MachineContext) => void) {
  const machine = setup({
    types: { context: {} as MachineContext, events: {} as { type: 'continue' } | { type: 'stop' } },
    actors: {
      work: fromPromise<Change, { step: Step; context: MachineContext }>(({ input, signal }) =>
        new MachineSteps(problem, signal)[input.step](input.context),
      ),
    },
    guards: {
      'batches rotate': () => problem.rotation !== undefined,
      'step is settled': ({ context }) => context.move !== null || context.search?.verdict === 'accept',
      'search failed': ({ context }) => context.search?.verdict === 'fail',
      'stuck before the last stage': ({ context }) =>
        isStuck(context) && (problem.shouldSharpen?.(known(context.at), true) ?? false),
      'second failure in a row': ({ context }) => isStuck(context),
      'the stage is done': ({ context }) =>
        !context.reason && (problem.shouldSharpen?.(known(context.at), false) ?? false),
      'the optimum seems near': ({ context }) => isCheckDue(known(context.at), problem.goal, problem.solver),
      'there is a reason to stop': ({ context }) => context.reason !== null,
    },
    actions: {
      apply: assign((_, change: Change) => change),
      persist: ({ context }) => keepOnly(context),
      test: assign(({ context }) => ({ reason: context.reason ?? problem.shouldStop(known(context.at)) })),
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
  const unlessStopping = (target: string, end: string) => [
    { guard: 'there is a reason to stop', target: end } as const,
    { target },
  ];

  return machine.createMachine({
    id: 'minimizer',
    context: {
      at: null,
      guide: null,
      search: null,
      move: null,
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
      holdingBatch: working('holdBatch', 'choosingDirection'),
      choosingDirection: working('chooseDirection', 'searching'),
      searching: {
        always: [
          { guard: 'step is settled', target: 'takingStep' },
          { guard: 'stuck before the last stage', target: 'sharpening' },
          { guard: 'second failure in a row', target: 'concluding', actions: because('line-search-failed') },
          { guard: 'search failed', target: 'recovering' },
          { target: 'tryingStep' },
        ],
      },
      tryingStep: working('tryStep', 'searching'),
      recovering: working('forgetHistory', 'choosingDirection'),
      takingStep: working('takeStep', 'arrived'),
      arrived: { always: unlessStopping('updatingHistory', 'stopped') },
      updatingHistory: working('updateHistory', 'persisting'),
      persisting: {
        entry: 'persist',
        always: [
          { guard: 'the stage is done', target: 'sharpening' },
          { guard: 'the optimum seems near', target: 'checkingGap' },
          { target: 'testing' },
        ],
      },
      sharpening: working('sharpen', 'persisting'),
      checkingGap: working('checkGap', 'persisting'),
      testing: { entry: 'test', always: unlessStopping('paused', 'concluding') },
      concluding: working('conclude', 'stopped'),
      paused: {
        on: {
          continue: [{ guard: 'batches rotate', target: 'holdingBatch' }, { target: 'choosingDirection' }],
        },
      },
      stopped: { type: 'final' },
      failed: { type: 'final' },
    },
  });
}
