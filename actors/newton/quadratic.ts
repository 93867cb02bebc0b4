/**
 * The step of a proximal Newton method: argmin g·d + ½ dᵀH d + Σ l1 |x + d|, with x + d within bounds.
 *
 * Coordinate descent finds which unknowns rest at 0 or on a bound. It crawls where columns are correlated, so the
 * others are then solved for outright, and the two take turns until none of those changes its mind.
 */
import { rowStart } from '../../src/kernels/kernels.js';
import { allocatePlain } from '../../src/kernels/typed-arrays.js';
import type { Tools } from '../../src/runtime/actor.js';
import { dampedDiagonal, factorOf, solveWith } from './factor.js';

const SWEEPS_A_TURN = 3;
/** Factorizations are limited to the larger of these two: in number, and in multiplications. */
const BUDGET = { least: 30, work: 2e10 };
/** Beside its arithmetic, one costs about this many multiplications for each element of the matrix. */
const OVERHEAD = 200;
const MOST_TURNS = 200;
const SHORTENINGS = 6;
/** A step onto a bound goes this much past it, so that rounding cannot leave x + d short of it. */
const OVERSHOOT = 1 + 2 ** -50;

export interface Quadratic {
  /** Packed. */
  hessian: Float64Array;
  gradient: Float64Array;
  x: Float64Array;
  l1: Float64Array;
  lower: Float64Array;
  upper: Float64Array;
  /** The unknowns that may move, ascending. */
  used: number[];
}

class ActiveSet {
  readonly d: Float64Array;
  /** g + H d */
  private readonly slopes: Float64Array;
  /** The limits of d. */
  private readonly least: Float64Array;
  private readonly most: Float64Array;
  /** Those rows of the damped H that have been needed. */
  private readonly rows: Float64Array[] = [];
  private spent = { factorizations: 0, work: 0 };

  constructor(
    private readonly problem: Quadratic,
    private readonly tools: Tools,
  ) {
    const { x, gradient, lower, upper } = problem;
    [this.d, this.slopes] = [new Float64Array(x.length), gradient.slice()];
    this.least = lower.map((bound, i) => Math.min(0, (bound - x[i]) * OVERSHOOT));
    this.most = upper.map((bound, i) => Math.max(0, (bound - x[i]) * OVERSHOOT));
  }

  get isExhausted(): boolean {
    return this.spent.factorizations >= BUDGET.least && this.spent.work >= BUDGET.work;
  }

  /** Returns whether any unknown came to rest, left it, or changed its sign. */
  sweep(): boolean {
    const { hessian, x, l1, used } = this.problem;
    let hasChanged = false;
    for (const i of used) {
      const [side, curvature] = [this.sideOf(i), dampedDiagonal(hessian, i)];
      const [up, down] = [l1[i], -l1[i]].map((pull) => this.d[i] - (this.slopes[i] + pull) / curvature);
      const best = up > -x[i] ? up : down < -x[i] ? down : -x[i];
      this.move(i, Math.min(this.most[i], Math.max(this.least[i], best)));
      hasChanged ||= this.sideOf(i) !== side;
    }
    return hasChanged;
  }

  /** Goes toward the minimum over the unknowns that are not at rest. Returns false if some came to rest on the way. */
  descend(): boolean {
    const { hessian, x, l1, used } = this.problem;
    const { d, tools } = this;
    const free = used.filter((i) => this.sideOf(i) !== 0);
    const sides = d.map((_, i) => this.sideOf(i));
    const downhill = this.slopes.map((slope, i) => -(slope + l1[i] * sides[i]));
    const own = { ...tools, allocate: allocatePlain };
    const step = solveWith(factorOf(hessian, free, own), downhill, tools);
    this.spent.factorizations++;
    this.spent.work += free.length ** 2 * (free.length / 6 + OVERHEAD) + OVERHEAD ** 3;

    const stops = step.map((along, i) => {
      const bound = along > 0 ? this.most[i] : this.least[i];
      if (l1[i] === 0 || along * sides[i] >= 0) return bound;
      return along > 0 ? Math.min(bound, -x[i]) : Math.max(bound, -x[i]);
    });
    const reach = step.map((along, i) => (along === 0 ? Infinity : (stops[i] - d[i]) / along));
    const pointAt = (t: number) => d.map((from, i) => (reach[i] <= t ? stops[i] : from + t * step[i]));
    const changeAt = (point: Float64Array) => {
      const moves = point.map((to, i) => to - d[i]);
      let change = 0;
      for (const i of free) {
        const row = this.rowOf(i);
        let product = 0;
        for (let k = 0; k < free.length; k++) product += row[free[k]] * moves[free[k]];
        change += moves[i] * (product / 2 - downhill[i]);
      }
      return change;
    };

    // The first stop is sure to gain. A longer step, in which each unknown halts at its own, may settle many at once.
    const first = reach.reduce((least, each) => Math.min(least, each), Infinity);
    let point = pointAt(Math.min(first, 1));
    const sure = first < 1 ? changeAt(point) : 0;
    for (let t = 1, tries = 0; t > first && tries < SHORTENINGS; t /= 4, tries++) {
      if (!(changeAt(pointAt(t)) < sure)) continue;
      point = pointAt(t);
      break;
    }
    for (const i of free) this.move(i, point[i]);
    return !(first < 1);
  }

  /** 0 at rest, and otherwise the sign of the L1 term's slope, or 1 without one. */
  private sideOf(i: number): number {
    const { x, l1 } = this.problem;
    if (this.d[i] === this.least[i] || this.d[i] === this.most[i]) return 0;
    return l1[i] === 0 ? 1 : Math.sign(x[i] + this.d[i]);
  }

  private move(i: number, to: number): void {
    const { slopes, d } = this;
    if (to === d[i]) return;
    const [row, change] = [this.rowOf(i), to - d[i]];
    for (let j = 0; j < row.length; j++) slopes[j] += change * row[j];
    d[i] = to;
  }

  private rowOf(i: number): Float64Array {
    const { hessian } = this.problem;
    return (this.rows[i] ??= this.d.map((_, j) =>
      j === i ? dampedDiagonal(hessian, i) : hessian[rowStart(Math.max(i, j)) + Math.min(i, j)],
    ));
  }
}

/** If its budget runs out first, the step still descends. */
export function minimizeQuadratic(problem: Quadratic, tools: Tools): Float64Array {
  const set = new ActiveSet(problem, tools);
  for (let turn = 0; turn < MOST_TURNS && !set.isExhausted; turn++) {
    if (!set.sweep() && turn > 0) break;
    for (let sweeps = 1; sweeps < SWEEPS_A_TURN && set.sweep(); sweeps++);
    while (!set.descend() && !set.isExhausted);
  }
  return set.d;
}
