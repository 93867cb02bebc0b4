import type { Listener } from '../../events.js';
import type { Iterate } from '../../minimizer/iterate.js';
import { sharpensForGap, sharpensForTolerance } from '../../minimizer/smoothing.js';
import { solverTraitsOf } from '../../minimizer/solvers/index.js';
import type { Problem } from '../../minimizer/state.js';
import { firstOf, iterationsReach, optimalityRules, validationStalls } from '../../minimizer/stopping.js';
import { goalFor } from '../solve.js';
import type { Formulation } from './formulation.js';
import { TRAIN_SETTINGS, type TrainSettings } from './settings.js';
import { solverOf } from './solver-choice.js';

/** Up to this many non-zeros a few more iterations cost nothing that one would notice, and settle the weights' digits. */
const POLISHED_NONZEROS = 1e6;

/** Adds a solver and rules for stopping. `chosen` is the settings with those filled in. */
export function planFor(
  formulation: Formulation,
  given: TrainSettings,
  emit: Listener,
  { isOneOfMany = false } = {},
): { problem: Problem; chosen: TrainSettings } {
  const { problem, header, method, size, stepUnit = 1, isDone } = formulation;
  const settings = formulation.settings ?? given;
  const usualLimit = problem.rotation
    ? Math.max(100, 10 * problem.rotation.batches)
    : TRAIN_SETTINGS.maxIterations.default;
  const { tolerance, maxIterations = usualLimit, patience = TRAIN_SETTINGS.patience.default } = settings;
  const solver = solverOf(method, { ...settings, step: settings.step && settings.step / stepUnit }, emit);
  const [isNewton, isConvex] = [method.name === 'newton', header.factors === 0];
  const usual = goalFor(settings, {
    isCoarse: header.precision === 'f32' || method.traits.kinks || !isConvex,
    polishes:
      !isOneOfMany &&
      isConvex &&
      size.nonzeros * (solverTraitsOf(method.name).polishCost ?? 1) <= POLISHED_NONZEROS &&
      (isNewton || !method.traits.kinks),
  });
  const isPenalised = Boolean(header.settings.l1 || header.settings.l2);
  const looksAhead =
    isOneOfMany &&
    isNewton &&
    isPenalised &&
    !method.traits.kinks &&
    header.loss !== 'custom' &&
    tolerance === undefined;
  const goal = { ...usual, looksAhead };
  const shouldSharpen = (at: Iterate, isStuck: boolean) =>
    (goal.stops && sharpensForGap(at, goal, isNewton, isStuck)) ||
    (tolerance !== undefined && sharpensForTolerance(at, tolerance));
  const shouldStop = firstOf(
    ...optimalityRules(goal, tolerance),
    ...(isDone ? [isDone] : []),
    validationStalls(patience),
    iterationsReach(maxIterations),
  );
  return {
    problem: { ...problem, solver, goal, shouldStop, tolerance, shouldSharpen },
    chosen: { ...settings, solver: method.name, maxIterations, patience },
  };
}
