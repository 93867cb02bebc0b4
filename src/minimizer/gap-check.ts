/** A check of the gap: the cheapest proof first, and an estimate only if none closes. */
import type { GapMeter } from '../objectives/gap/meter.js';
import type { DistVec } from '../vector/dist-vec.js';
import {
  gapLimit,
  isCrawling,
  isEstimateDue,
  isLookAheadDue,
  isProofDue,
  type Gauged,
  type GapGoal,
} from './gap.js';
import { lookAt } from './gap-tracking.js';
import type { Finding, Gap } from './iterate.js';
import { required, type SolverContext, type Solver } from './solvers/solver.js';

/** An estimate's products with the Hessian. */
const PRODUCTS = { anIteration: 0.3, least: 30, most: 300 };
/** One that can only be reported gets this share of them. */
const REPORT_SHARE = 0.2;
/** A bound is reported in place of an estimate that is no more than this many times smaller. */
const LOOSEST_PROOF = 10;
/** A look ahead that fails when the guess is within this share of the limit is followed by the usual check. */
const FAR_WITHIN = 0.01;
/** A solver's own estimate holds if a proof gives no more than this many times the bound that it expected. */
const BORNE_OUT = 2;
/** What a check with no figure teaches. */
const BLIND_OPTIMISM = 100;

export interface GapCheck {
  goal: GapGoal;
  /** The run ends whatever is found. */
  isLast: boolean;
  /** It ends because it can get no further, so it may well be at the optimum. */
  isStuck?: boolean;
}

async function prove(
  at: Gauged,
  meter: GapMeter,
  { penalty }: SolverContext,
  points: (() => DistVec | undefined)[],
  limit: number,
) {
  const { glance } = at.gap;
  let bound = glance.isProven ? glance.bound : Infinity;
  for (const slopes of points) {
    if (bound <= limit || !meter.prove || !glance.isProvable) break;
    bound = Math.min(bound, await meter.prove(at.point, penalty, slopes()));
  }
  return bound;
}

async function find(
  at: Gauged,
  context: SolverContext,
  solver: Solver | null,
  occasion: GapCheck,
): Promise<Finding & { hint?: DistVec }> {
  const { goal, isLast, isStuck } = occasion;
  const { glance, estimatesCheaply } = at.gap;
  const meter = required(context.objective.gap, 'the gap rule');
  const limit = gapLimit(glance, goal.gap);
  if (!isLast && solver?.forecast && meter.measureAhead && isLookAheadDue(at, goal, limit)) {
    const forecast = solver.forecast(at.memory, at.point, context);
    const size = await meter.measureAhead(at.point, context.penalty, forecast);
    if (size <= limit) return { size, isProven: false, ahead: { x: forecast.x, scores: forecast.scores } };
    // Another step and another look cost less than a proof.
    if (!isEstimateDue(at, FAR_WITHIN * limit)) return { size, isProven: false };
  }
  const own = !glance.isProven && isProofDue(at, limit) ? [() => undefined] : [];
  let bound = await prove(
    at,
    meter,
    context,
    solver?.dualPoints?.(at.memory, at.point, context) ?? own,
    limit,
  );
  const ofSolver = solver?.estimate?.(at.memory);
  // Under L1 alone a bound falls only as the square root of the gap, so its last digits cost as much as all the others.
  const isBorneOut =
    ofSolver && bound <= Math.min(BORNE_OUT * ofSolver.bound, Math.sqrt(limit * glance.scale));
  if (bound > limit && isBorneOut && ofSolver.size <= limit) return { size: ofSolver.size, isProven: false };
  if (bound <= limit || solver?.provesItsGap?.(at.memory)) return { size: bound, isProven: bound < Infinity };

  const decides =
    goal.stops && (isStuck || isEstimateDue(at, limit) || (solver !== null && isCrawling(at, solver)));
  if (!decides && !(isLast && (estimatesCheaply || !glance.isProvable)))
    return bound < Infinity ? { size: bound, isProven: true } : { size: glance.bound, isProven: false };
  const products = Math.min(Math.max(PRODUCTS.anIteration * at.iteration, PRODUCTS.least), PRODUCTS.most);
  const effort = {
    limit: isLast ? Infinity : limit,
    mostProducts: decides ? products : REPORT_SHARE * products,
    signal: context.signal,
  };
  const { gap, slopes, direction } = await meter.estimate(at.point, context.penalty, effort, {
    value: at.value,
    smoothingError: at.smoothingError,
    firstValue: at.history[0],
  });
  if (slopes && (isLast || gap <= limit))
    bound = Math.min(bound, await prove(at, meter, context, [() => slopes], limit));
  // A short solve is no ground for convergence.
  const size = decides || estimatesCheaply || !goal.stops ? gap : Math.max(gap, 2 * limit);
  const isProven = bound <= limit || (size > limit && bound <= LOOSEST_PROOF * size);
  return { size: isProven ? bound : size, isProven, hint: direction };
}

/** With the bound, however far off the optimum is. */
async function seenAfresh(at: Gauged, context: SolverContext, occasion: GapCheck): Promise<Gauged> {
  const { seen, ...truth } = await lookAt(occasion, at.point, context, { history: at.history });
  const { bound, isProven } = required(seen, 'the gap rule').glance;
  return { ...at, ...truth, gap: { ...at.gap, glance: { ...at.gap.glance, bound, isProven } } };
}

/** No minimum of the whole is below the mean of the batches' own, so the largest of their gaps bounds its gap. */
async function findOnBatches(
  at: Gauged,
  contexts: (() => SolverContext)[],
  occasion: GapCheck,
): Promise<Finding> {
  const worst = { size: 0, isProven: true };
  for (const contextOf of contexts) {
    const context = contextOf();
    const there = await seenAfresh(
      { ...at, point: await context.objective.evaluate(at.point.x) },
      context,
      occasion,
    );
    const found = await find(there, context, null, { ...occasion, isStuck: true });
    worst.size = Math.max(worst.size, found.size);
    worst.isProven &&= found.isProven;
    if (!(worst.size <= gapLimit(at.gap.glance, occasion.goal.gap)))
      return { size: worst.size, isProven: false };
  }
  return worst;
}

/** `contexts` has one for each batch. */
export async function checkGap(
  at: Gauged,
  contexts: (() => SolverContext)[],
  solver: Solver,
  occasion: GapCheck,
): Promise<Gap> {
  const { glance, guess, boundOptimism } = at.gap;
  const { hint, ...found }: Finding & { hint?: DistVec } =
    contexts.length > 1
      ? await findOnBatches(at, contexts, occasion)
      : await find(
          occasion.isLast ? await seenAfresh(at, contexts[0](), occasion) : at,
          contexts[0](),
          solver,
          occasion,
        );
  const limit = gapLimit(glance, occasion.goal.gap);
  if (found.size <= limit) return { ...at.gap, found };
  // Newton's guess is wrong only where the hint will put it right.
  if (solver.hasTrueHessian) return { ...at.gap, found, hint: hint ?? null };
  const ratio = found.size / guess;
  return {
    ...at.gap,
    found,
    failedAt: at.iteration,
    optimism: isEstimateDue(at, limit)
      ? Math.max(1, ratio < Infinity ? ratio : BLIND_OPTIMISM)
      : at.gap.optimism,
    boundOptimism: isProofDue(at, limit) ? 2 * boundOptimism : boundOptimism,
  };
}
