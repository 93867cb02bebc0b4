import type { Listener } from '../../events.js';
import { shouldSharpen } from '../../minimizer/smoothing.js';
import type { Problem } from '../../minimizer/state.js';
import { usualRules, validationStalls } from '../../minimizer/stopping.js';
import { DEFAULT_MAX_ITERATIONS, DEFAULT_TOLERANCE } from '../solve.js';
import type { Formulation } from './formulation.js';
import type { TrainSettings } from './settings.js';
import { chooseSolver } from './solver-choice.js';

const DEFAULT_PATIENCE = 10;

/** Adds a solver and rules for stopping. `chosen` is the settings with those filled in. */
export function planFor(
  formulation: Formulation,
  given: TrainSettings,
  emit: Listener,
): { problem: Problem; chosen: TrainSettings } {
  const { problem, header, settings = given, stepUnit = 1 } = formulation;
  const usualLimit = problem.rotation ? Math.max(100, 10 * problem.rotation.batches) : DEFAULT_MAX_ITERATIONS;
  const {
    tolerance = Math.max(DEFAULT_TOLERANCE[header.precision], formulation.usualTolerance),
    maxIterations = usualLimit,
    patience = DEFAULT_PATIENCE,
  } = settings;
  const step = settings.step && settings.step / stepUnit;
  const solver = chooseSolver({ ...settings, step }, formulation.offers, emit);
  const shouldStop = usualRules(tolerance, maxIterations, validationStalls(patience));
  return {
    problem: {
      ...problem,
      solver,
      shouldStop,
      tolerance,
      shouldSharpen: (at) => shouldSharpen(at, tolerance),
    },
    chosen: {
      ...settings,
      solver: solver.name as TrainSettings['solver'],
      tolerance,
      maxIterations,
      patience,
    },
  };
}
