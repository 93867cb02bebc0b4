/**
 * Proximal Newton steps on a working set (Yuan, Ho and Lin, 2012). Each step centres the columns by the rows'
 * curvatures, which takes the intercept out of the problem without touching a zero.
 */
import { SWEEP, UNKNOWN } from '../../../src/kernels/primal.js';
import { convexSearch } from '../../../src/minimizer/searches/convex.js';
import { MOST_TRIALS, type Sample } from '../../../src/minimizer/searches/search.js';
import type { Tools } from '../../../src/runtime/actor.js';
import { Momentum } from './momentum.js';
import type { WorkingProblem } from './problem.js';
import { ColumnQuadratic } from './quadratic.js';
const K = (name: string, usual: number) => Number(process.env[name] ?? usual);

const MOST_STEPS = 50;
/** A step leaves at most and at least this share of its model's gain. */
const LEFT = { most: K('LMOST', 0.2), least: K('LLEAST', 1e-4) };
/** Added to each curvature, which is about 1 at the start. It grows while steps must be shortened. */
const DAMPING = { least: 1e-12, afterShortening: 1e-6, change: 10 };
/**
 * A rare feature whose rows have next to no curvature would leap, and the search would then shorten every step. Its
 * curvature is raised so that, alone, it moves no score by more than this. That fades as the optimum nears.
 */
const LONGEST_LEAP = 1 / K('CAUTION', 0.3);
/** The share of a column's own curvature that is left when its mean is taken out, if that is all rounding. */
const LEAST_SPREAD = 1e-13;
/** Up to this many entries read, a proof is worth its last digits. */
const TRIFLE = K('TRIFLE', 1e7);

/** Of the duality gap, as if there were no other columns. */
export interface Goal {
  absolute: number;
  /** From here, it is enough that the last step's decrement was within `absolute`. */
  estimable: number;
  /** So is this share of the first gap. */
  share: number;
  /** Entries that may be read. */
  mostWork: number;
  /** Whether the loss is its own model, so that nothing leaps. */
  isQuadratic: boolean;
}

/** The step that is accepted, or 0. */
function search(origin: Sample, trial: (step: number) => Sample): number {
  const rule = convexSearch(1);
  let [state, step] = [rule.start(origin), 1];
  for (let trials = 0; trials < MOST_TRIALS && origin.slope < 0; trials++) {
    const verdict = rule.judge(state, origin, trial(step));
    if (typeof verdict === 'string') return verdict === 'accept' ? step : 0;
    ({ state, next: step } = verdict);
  }
  return 0;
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

  /** `decrement` is what the last step expected to gain. `isStuck` says that it failed, so that only rounding is left. */
  run(goal: Goal): { gap: number; decrement: number; isStuck: boolean } {
    const { problem } = this;
    let [enough, last, decrement, isStuck] = [goal.absolute, NaN, Infinity, false];
    for (let steps = 0; ; steps++) {
      problem.differentiate();
      const gap = this.gap();
      if (process.env.TRACE)
        console.error(
          '  ',
          steps,
          problem.value,
          gap.toExponential(1),
          decrement.toExponential(1),
          (problem.work / 1e6).toFixed(0),
          performance.now().toFixed(0),
        );
      const isDear = problem.work > TRIFLE;
      if (steps === 0 && goal.share * gap > goal.estimable * K('SKIP', 3))
        enough = Math.max(enough, goal.share * Math.min(gap, problem.value));
      const isMet = gap <= enough || (isDear && gap <= goal.estimable && decrement <= goal.absolute);
      if (isMet || isStuck || steps === MOST_STEPS || problem.work > goal.mostWork) {
        if (steps > 0) problem.conclude();
        return { gap, decrement, isStuck };
      }
      const target = isDear ? Math.max(enough, goal.estimable) : enough;
      const left = Math.max(LEFT.least, (gap / last) ** 2 || 1, (target / gap / 2) ** 2);
      ({ decrement, isStuck } = this.step(Math.min(LEFT.most, left), goal));
      last = gap;
    }
  }

  /** About what a proof would give. Without an L2 term the slopes must shrink until no pull is above l1. */
  private gap(): number {
    const { members, steepest, ofIntercept } = this.problem;
    const { x, l1, l2 } = members;
    let [gap, excess, ofL1] = [0, 0, 0];
    for (let j = 0; j < x.length; j++) {
      const slope = Math.abs(steepest[j]);
      ofL1 += l1[j] * Math.abs(x[j]);
      gap += slope * (l2[j] > 0 ? slope / l2[j] / 2 : Math.abs(x[j]) + slope);
      if (l2[j] === 0 && l1[j] > 0) excess = Math.max(excess, slope / l1[j]);
    }
    return gap + Math.min(1, excess) * ofL1 + ofIntercept.slope ** 2 / (ofIntercept.curvature + this.damping);
  }

  private step(left: number, { mostWork, isQuadratic }: Goal) {
    const { problem, damping } = this;
    const { members, steepest, gradient, ofIntercept } = problem;
    const { x, l1, l2, lower, upper } = members;
    const active: number[] = [];
    for (let j = 0; j < x.length; j++) if (x[j] !== 0 || steepest[j] !== 0) active.push(j);
    const { model, sums } = problem.weigh(active);
    const { unknowns } = model;
    const root = problem.hasIntercept ? Math.sqrt(ofIntercept.curvature + damping) : Infinity;
    for (let k = 0, at = 0; k < active.length; k++, at += UNKNOWN.size) {
      const j = active[k];
      const centre = sums[3 * k] / root;
      const caution = isQuadratic ? 0 : (Math.abs(steepest[j]) * sums[3 * k + 2]) / LONGEST_LEAP;
      const ridge = l2[j] + damping + caution + LEAST_SPREAD * sums[3 * k + 1];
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
    const step = search(line.origin, line.trial);
    if (process.env.TRACE && step < 1) console.error('      step', step);
    if (step > 0) line.take(step);
    this.damping =
      step < 0.5
        ? Math.max(DAMPING.afterShortening, DAMPING.change * damping)
        : Math.max(DAMPING.least, damping / DAMPING.change);
    return { decrement: Math.abs(line.origin.slope) / 2, isStuck: step === 0 };
  }
}
