/**
 * Proximal Newton steps on a working set (Yuan, Ho and Lin, 2012). Each step centres the columns by the rows'
 * curvatures, which takes the intercept out of the problem without touching a zero.
 */
import { SWEEP, UNKNOWN } from '../../../src/kernels/primal.js';
import type { Tools } from '../../../src/runtime/actor.js';
import { Momentum } from './momentum.js';
import type { LineValue, WorkingProblem } from './problem.js';
import { ColumnQuadratic } from './quadratic.js';

const MOST_STEPS = 50;
/** In a row, that gain no more than rounding and do not halve the gap. */
const MOST_IDLE_STEPS = 4;
const SEARCH = { trials: 120, decrease: 0.1, rounding: 64 * Number.EPSILON };
/** A step leaves at most and at least this share of its model's gain. */
const LEFT = { most: 0.2, least: 1e-4 };
/** The share by which curvatures are raised. It grows while steps must be shortened. */
const DAMPING = { least: 1e-13, afterShortening: 1e-6, change: 10 };
/**
 * A rare feature whose rows have next to no curvature would leap, and the search would then shorten every step. Its
 * curvature is raised so that, alone, it moves a typical score of its rows by no more than this. That fades as the
 * optimum nears.
 */
const LONGEST_LEAP = 3;
/** Stands in for a curvature of 0. */
const FLAT = 1e-200;
/** Up to this many entries read, a proof is worth its last digits. */
const TRIFLE = 1e7;
/** A goal within this many times the final one is not worth stopping at: from so near a start, as along a path, the set is seldom wrong. */
const NEAR_ENOUGH = 5;

/** Of the duality gap, as if there were no other columns. */
export interface NewtonLimits {
  absolute: number;
  /** From here, it is enough that the slack is within `absolute`. */
  estimable: number;
  /** This share of the first slack is enough too. */
  share: number;
  /** Entries that may be read. */
  mostWork: number;
  /** Whether the loss is its own model, so that nothing leaps. */
  isQuadratic: boolean;
}

/**
 * The step that is accepted, or 0. Unlike in the minimizer's searches, a short one must be near the line's minimum,
 * however many trials that takes: if a row with a huge cell is what stops it, the next model then has that row's
 * curvature. Where rounding hides the change in value, the slope decides.
 */
function shortenedStep(origin: LineValue, trial: (step: number) => LineValue): number {
  let [low, high, step] = [0, 1, 1];
  for (let trials = 0; trials < SEARCH.trials && origin.slope < 0 && step > low; trials++) {
    const { value, slope } = trial(step);
    const isLevel = Math.abs(value - origin.value) <= SEARCH.rounding * origin.value;
    const gains = isLevel
      ? slope <= -origin.slope / 2
      : value <= origin.value + SEARCH.decrease * step * origin.slope;
    if (gains && (step === 1 || slope >= origin.slope / 2)) return step;
    [low, high] = gains ? [step, high] : [low, step];
    step = low > 0 ? (low + high) / 2 : high / 3;
  }
  return low;
}

export class ProximalNewton {
  private damping = DAMPING.least;
  private readonly momentum: Momentum;

  constructor(
    private readonly problem: WorkingProblem,
    private readonly tools: Tools,
  ) {
    this.momentum = new Momentum(problem.scores.length + problem.members.x.length, tools);
  }

  /** It is stuck if steps gain nothing, and the estimate is then the last decrement. Otherwise it is the slack, if that may serve. */
  run(goal: NewtonLimits): { gap: number; estimate: number; isStuck: boolean } {
    const { problem } = this;
    let [enoughSlack, last, decrement, isStuck] = [0, NaN, Infinity, false];
    let [least, idleSteps] = [Infinity, 0];
    for (let steps = 0; ; steps++) {
      problem.differentiate();
      const { gap, slack } = this.gap();
      if (steps === 0 && goal.share * gap > NEAR_ENOUGH * Math.max(goal.absolute, goal.estimable))
        enoughSlack = goal.share * Math.min(slack, problem.value);
      const estimable =
        problem.work > TRIFLE ? Math.min(goal.estimable, (gap / slack) * goal.absolute) || 0 : 0;
      const target = Math.max(goal.absolute, estimable, (gap / slack) * enoughSlack || 0);
      if (steps > 0 && (gap <= target || isStuck || steps === MOST_STEPS || problem.work > goal.mostWork)) {
        problem.conclude();
        return { gap, estimate: isStuck ? decrement : gap <= estimable ? slack : Infinity, isStuck };
      }
      const left = Math.max(LEFT.least, (gap / last) ** 2 || 1, (target / gap / 2) ** 2);
      const step = this.step(Math.min(LEFT.most, left), goal);
      idleSteps = step.decrement > SEARCH.rounding * problem.value || gap < least / 2 ? 0 : idleSteps + 1;
      // If the first point had met the goal and could be proven, the run would have ended there.
      isStuck = step.hasFailed || idleSteps === MOST_IDLE_STEPS || gap <= target;
      decrement = step.decrement;
      [last, least] = [gap, Math.min(least, gap)];
    }
  }

  /**
   * About what a proof would give. Without an L2 term the slopes must shrink until no pull is above l1, and `slack` is the
   * gap without that: what the slopes promise if each weight moves by its own size.
   */
  private gap() {
    const { members, steepest, ofIntercept } = this.problem;
    const { x, l1, l2 } = members;
    let [gap, excess, ofL1] = [0, 0, 0];
    for (let j = 0; j < x.length; j++) {
      const slope = Math.abs(steepest[j]);
      ofL1 += l1[j] * Math.abs(x[j]);
      gap += slope * (l2[j] > 0 ? slope / l2[j] / 2 : Math.abs(x[j]) + slope);
      if (l2[j] === 0 && l1[j] > 0) excess = Math.max(excess, slope / l1[j]);
    }
    gap += ofIntercept.slope ** 2 / (ofIntercept.curvature + DAMPING.least);
    return { gap: gap + Math.min(1, excess) * ofL1, slack: gap };
  }

  private step(left: number, { mostWork, isQuadratic }: NewtonLimits) {
    const { problem, damping } = this;
    const { members, steepest, gradient, ofIntercept } = problem;
    const { x, l1, l2, lower, upper } = members;
    const active: number[] = [];
    for (let j = 0; j < x.length; j++) if (x[j] !== 0 || steepest[j] !== 0) active.push(j);
    const { model, sums } = problem.weigh(active);
    const { unknowns } = model;
    const root = problem.hasIntercept ? Math.sqrt(ofIntercept.curvature + DAMPING.least) : Infinity;
    for (let k = 0, at = 0; k < active.length; k++, at += UNKNOWN.size) {
      const j = active[k];
      const centre = sums[3 * k] / root;
      const caution = isQuadratic ? 0 : (Math.abs(steepest[j]) * sums[3 * k + 2]) / LONGEST_LEAP;
      const ridge = l2[j] + caution + damping * sums[3 * k + 1] + FLAT;
      unknowns[at + UNKNOWN.value] = x[j];
      unknowns[at + UNKNOWN.slope] = gradient[j] - (centre * ofIntercept.slope) / root - ridge * x[j];
      unknowns[at + UNKNOWN.centre] = centre;
      unknowns[at + UNKNOWN.ridge] = ridge;
      unknowns[at + UNKNOWN.curvature] = Math.max(0, sums[3 * k + 1] - centre * centre) + ridge;
      unknowns[at + UNKNOWN.l1] = l1[j];
      unknowns[at + UNKNOWN.lower] = lower[j];
      unknowns[at + UNKNOWN.upper] = upper[j];
    }
    const quadratic = new ColumnQuadratic(model, this.tools.kernels);
    quadratic.minimize(left, mostWork - problem.work, this.momentum);
    problem.work += quadratic.work;

    const to = x.slice();
    for (let k = 0; k < active.length; k++) to[active[k]] = unknowns[k * UNKNOWN.size];
    const line = problem.lineTo(to, -(ofIntercept.slope / root + model.sweep[SWEEP.centre]) / root);
    const step = shortenedStep(line.origin, line.trial);
    if (step > 0) line.take(step);
    this.damping =
      step < 0.5
        ? Math.max(DAMPING.afterShortening, DAMPING.change * damping)
        : Math.max(DAMPING.least, damping / DAMPING.change);
    return { decrement: Math.abs(line.origin.slope) / 2, hasFailed: step === 0 };
  }
}
