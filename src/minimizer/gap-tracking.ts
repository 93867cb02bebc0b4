/** Keeps a run's knowledge of its gap up to date, at no cost of passes over the data. */
import type { Point } from '../objectives/point.js';
import { gapLimit, gapOnArrival } from './gap.js';
import type { Gap, Iterate } from './iterate.js';
import type { SolverContext } from './solvers/solver.js';
import type { Problem } from './state.js';
import { limitOf } from './stopping.js';

/** A batch is at its minimum if it has no more than this share of the gap's limit to gain. */
const SPENT_BATCH = 1e-3;
/** Batches agree only where they all fit exactly. That is taken to be at this share of the first objectives. */
const EXACT_FIT = 1e-12;

/** From a guess of this many times the limit, one more iteration will not bring a proof. Under L1 or bounds, that lags. */
const FAR = { smooth: 300, otherwise: 1 };

type Seen = Pick<Gap, 'glance' | 'estimatesCheaply'>;

/** The true objective at a point, and with a goal, what the objective can tell of its gap. */
export async function lookAt(
  { goal, solver }: Pick<Problem, 'goal'> & Partial<Pick<Problem, 'solver'>>,
  point: Point,
  context: SolverContext,
  before?: Pick<Iterate, 'history'> & Partial<Iterate>,
) {
  const roughness = await context.objective.roughness?.(point);
  const truth = { value: point.value + (roughness?.excess ?? 0), smoothingError: roughness?.error ?? 0 };
  const meter = goal && context.objective.gap;
  const gap = before?.gap;
  const isFar =
    goal &&
    gap &&
    !gap.estimatesCheaply &&
    gap.guess > FAR[context.penalty.isSmooth ? 'smooth' : 'otherwise'] * gapLimit(gap.glance, goal.gap);
  const isUnwanted = (before?.point !== undefined && !goal?.stops) || solver?.timesItsProofs === true;
  const standing = {
    ...truth,
    firstValue: before?.history[0] ?? truth.value,
    isFar: isUnwanted || Boolean(isFar),
  };
  const glance = await meter?.glance(point, context.penalty, standing);
  return { ...truth, seen: meter && glance && { glance, estimatesCheaply: meter.estimatesCheaply } };
}

/** In scaled coordinates the curvature is about 1, so a solver with no model of its own expects to gain ½ ‖g‖². */
export function gauged({ goal, solver, rotation }: Problem, at: Iterate, seen?: Seen, decrease = 0): Iterate {
  if (!goal || !seen) return at;
  const early = at.history.slice(0, 2 * (rotation?.batches ?? 0));
  const floor = Math.max(seen.glance.floor, ...early.map((value) => EXACT_FIT * Math.abs(value)));
  const plain = Math.max(at.gradientNorm, ...at.arrivalNorms) ** 2 / 2;
  const decrement = rotation ? plain : (solver.decrement?.(at.memory) ?? plain * Math.min(1, at.step || 1));
  const news = {
    ...seen,
    glance: { ...seen.glance, floor },
    decrement,
    decrease: solver.hasTrueHessian || solver.provesItsGap?.(at.memory) ? 0 : decrease,
  };
  return { ...at, gap: gapOnArrival(at, news, goal) };
}

/** Whether the batch that is held has nothing left to gain. */
export function isSpent({ goal, tolerance = 0 }: Problem, at: Iterate): boolean {
  if (at.gradientNorm <= limitOf(at, tolerance)) return true;
  if (!goal?.stops || !at.gap) return false;
  const { optimism, glance } = at.gap;
  return (optimism * at.gradientNorm ** 2) / 2 <= SPENT_BATCH * gapLimit(glance, goal.gap * goal.polish);
}
