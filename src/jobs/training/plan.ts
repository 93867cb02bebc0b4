import type { Listener } from '../../events.js';
import { shouldSharpen } from '../../minimizer/smoothing.js';
import type { Problem } from '../../minimizer/state.js';
import { usualRules, validationStalls } from '../../minimizer/stopping.js';
import { DEFAULT_MAX_ITERATIONS, DEFAULT_TOLERANCE } from '../solve.js';
import type { Formulation } from './formulation.js';
import type { TrainSettings } from './settings.js';
import { chooseSolver } from './solver-choice.js';

const DEFAULT_PATIENCE = 10;

/** Its weights are read as results, and correlated columns leave them far off at a gradient that looks small. */
const SMALL_LEAST_SQUARES = { features: 100, nonzeros: 1e6, tolerance: 1e-11 };

/** Newton's method takes a small least-squares problem to full precision in a moment, unless the user steers. */
function forSmallLeastSquares(
  { header, size, problem }: Formulation,
  settings: TrainSettings,
  emit: Listener,
): TrainSettings {
  const { features, nonzeros, tolerance } = SMALL_LEAST_SQUARES;
  const isPlain = header.loss === 'squared' && header.factors === 0 && header.precision === 'f64';
  const isSmall = size.features <= features && size.nonzeros <= nonzeros;
  const { solver = 'auto', l1, lower, upper, pairs, lineSearch } = settings;
  const isSteered =
    l1 ||
    (settings.tolerance ?? lower ?? upper ?? pairs ?? lineSearch ?? problem.rotation ?? problem.validate) !==
      undefined;
  if (!isPlain || !isSmall || isSteered || solver !== 'auto') return settings;
  emit({
    event: 'notice',
    message: 'using the tron solver, since it solves small least squares to full precision',
  });
  return { ...settings, solver: 'tron', tolerance };
}

/** Adds a solver and rules for stopping. `chosen` is the settings with those filled in. */
export function planFor(
  formulation: Formulation,
  given: TrainSettings,
  emit: Listener,
): { problem: Problem; chosen: TrainSettings } {
  const { problem, header, stepUnit = 1 } = formulation;
  const settings = forSmallLeastSquares(formulation, formulation.settings ?? given, emit);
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
