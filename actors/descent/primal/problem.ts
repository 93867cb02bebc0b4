/** The objective as a function of a working set's weights and the intercept, at a point that moves. */
import { cleared } from '../../../src/kernels/arrays.js';
import { ENTRIES_A_THREAD } from '../../../src/kernels/kernels.js';
import { UNKNOWN, SWEEP, type ColumnArguments, type WeighedModel } from '../../../src/kernels/primal.js';
import { typeOf, type ArrayType } from '../../../src/kernels/typed-arrays.js';
import type { Tools } from '../../../src/runtime/actor.js';

/** A row with less than this share of the mean curvature is slight, and mostly left out of the model. */
const SLIGHT = 0.01;
/** What is left of a secant after each step. */
const FADING = 0.25;
/** The intercept's last digits take at most this many steps, of at most this length. */
const BALANCING = { steps: 4, longest: 0.1, last: 1e-9 };

/** The unknowns, in the solver's coordinates. A unit of one adds its factor times its column to the scores. */
export interface Members {
  /** Among the columns, ascending. */
  places: Uint32Array;
  x: Float64Array;
  factors: Float64Array;
  l1: Float64Array;
  l2: Float64Array;
  lower: Float64Array;
  upper: Float64Array;
}

export interface Examples {
  loss: Float64Array;
  targets: Float64Array;
  /** They add up to 1. */
  weights: Float64Array;
  /** What is added to every score at the start, if there is an intercept. */
  offset: number | null;
}

/** The objective and its slope, at some step along a line. */
export interface LineValue {
  value: number;
  slope: number;
}

export class WorkingProblem {
  /** The entries that have been read. */
  work = 0;
  offset: number;
  /** These are as `differentiate` left them. The gradient is of the loss and the L2 term. */
  value = NaN;
  readonly gradient: Float64Array;
  /** The slope of steepest descent. */
  readonly steepest: Float64Array;
  ofIntercept = { slope: 0, curvature: 0 };
  /** Over the examples, each with a 0 before them. */
  readonly scores: Float64Array;
  private readonly slopes: Float64Array;
  private readonly curvatures: Float64Array;
  /** The curvatures that rows showed over steps that were too long. */
  private readonly secants: Float64Array;
  private readonly spare: Float64Array;
  /** Over all the columns. */
  private readonly amounts: Float64Array;
  private readonly weighed: { rows: ColumnArguments[1]; values: Float32Array };

  constructor(
    private readonly columns: ColumnArguments,
    readonly members: Members,
    private readonly examples: Examples,
    private readonly tools: Tools,
  ) {
    const [[starts, rows, , height], { places }, { allocate }] = [columns, members, tools];
    const zeros = (count: number, length: number) =>
      Array.from({ length: count }, () => cleared(allocate(Float64Array, length)));
    [this.gradient, this.steepest] = zeros(2, places.length);
    [this.scores, this.slopes, this.curvatures, this.secants, this.spare] = zeros(5, height);
    [this.amounts] = zeros(1, starts.length - 1);
    let entries = 0;
    for (let j = 0; j < places.length; j++) entries += starts[places[j] + 1] - starts[places[j]];
    this.weighed = {
      rows: allocate(typeOf(rows) as ArrayType<typeof rows>, entries),
      values: allocate(Float32Array, entries),
    };
    this.offset = examples.offset ?? 0;
    this.scoresOf(members.x, this.offset, this.scores);
  }

  get hasIntercept(): boolean {
    return this.examples.offset !== null;
  }

  differentiate(): void {
    const { places, x, factors, l1, l2, lower, upper } = this.members;
    const { gradient, steepest } = this;
    let value = this.differentiateRows();
    this.tools.kernels.dotColumns(...this.columns, places, this.slopes, gradient, this.threads());
    this.work += this.weighed.values.length;
    for (let j = 0; j < x.length; j++) {
      const g = (gradient[j] = factors[j] * gradient[j] + l2[j] * x[j]);
      const up = x[j] >= upper[j] ? 0 : g + (x[j] >= 0 ? l1[j] : -l1[j]);
      const down = x[j] <= lower[j] ? 0 : g + (x[j] > 0 ? l1[j] : -l1[j]);
      steepest[j] = up < 0 ? up : down > 0 ? down : 0;
      value += l1[j] * Math.abs(x[j]) + (l2[j] * x[j] * x[j]) / 2;
    }
    this.value = value;
  }

  /** A model of these members, whose unknowns are yet to be filled in, and the sums that `weighColumns` gives. */
  weigh(active: number[]): { model: WeighedModel; sums: Float64Array } {
    const { curvatures, spare: roots, members, weighed } = this;
    const least = (SLIGHT * this.sumOf(curvatures)) / roots.length;
    for (let i = 0; i < roots.length; i++)
      roots[i] = Math.sqrt(curvatures[i]) * (curvatures[i] > least ? 1 : -1);
    const [chosen, factors] = [new Uint32Array(active.length), new Float64Array(active.length)];
    for (let k = 0; k < active.length; k++) {
      chosen[k] = members.places[active[k]];
      factors[k] = members.factors[active[k]];
    }
    const [starts, sums] = [new Uint32Array(active.length + 1), new Float64Array(3 * active.length)];
    const { rows, values } = weighed;
    this.tools.kernels.weighColumns(
      ...this.columns,
      chosen,
      factors,
      roots,
      starts,
      rows,
      values,
      sums,
      this.threads(),
    );
    const entries = starts[active.length];
    this.work += entries;
    const model: WeighedModel = {
      columns: [starts, rows.subarray(0, entries), values.subarray(0, entries), roots.length],
      unknowns: new Float64Array(active.length * UNKNOWN.size),
      sweep: new Float64Array(SWEEP.size),
      t: cleared(roots),
    };
    return { model, sums };
  }

  /** The line to a point. Its slopes take the L1 term's chord, which lies above the term itself. */
  lineTo(to: Float64Array, ofOffset: number) {
    const { x, l1, l2, lower, upper } = this.members;
    const { loss, targets, weights } = this.examples;
    const { scores, spare: change, gradient } = this;
    const { kernels } = this.tools;
    const d = new Float64Array(x.length);
    let [slope, ofPenalty, dd] = [this.ofIntercept.slope * ofOffset, 0, 0];
    for (let j = 0; j < d.length; j++) {
      d[j] = to[j] - x[j];
      const ofL1 = l1[j] * (to[j] * x[j] > 0 ? d[j] * Math.sign(x[j]) : Math.abs(to[j]) - Math.abs(x[j]));
      slope += gradient[j] * d[j] + ofL1;
      ofPenalty += l2[j] * x[j] * d[j] + ofL1;
      dd += l2[j] * d[j] * d[j];
    }
    this.scoresOf(d, ofOffset, change);
    const trial = (step: number): LineValue => {
      const totals = new Float64Array(2);
      kernels.loss(loss, targets, weights, scores.subarray(1), change.subarray(1), step, totals, null, null);
      let [value] = totals;
      for (let j = 0; j < d.length; j++) {
        const there = x[j] + step * d[j];
        value += l1[j] * Math.abs(there) + (l2[j] * there * there) / 2;
      }
      return { value, slope: totals[1] + ofPenalty + step * dd };
    };
    const take = (step: number) => {
      if (step === 1) x.set(to);
      else
        for (let j = 0; j < d.length; j++) x[j] = Math.min(upper[j], Math.max(lower[j], x[j] + step * d[j]));
      if (step < 1) this.learnFrom(change);
      kernels.addScaled(scores, change, step);
      this.offset += step * ofOffset;
    };
    return { origin: { value: this.value, slope }, trial, take };
  }

  /** Works the scores out afresh, and settles the intercept's last digits: a proof then needs no pass of its own. */
  conclude(): void {
    const { scores } = this;
    this.scoresOf(this.members.x, this.offset, scores);
    for (let steps = 0; steps < BALANCING.steps && this.hasIntercept; steps++) {
      this.differentiateRows();
      const move = -this.ofIntercept.slope / this.ofIntercept.curvature;
      if (!(Math.abs(move) < BALANCING.longest)) return;
      for (let i = 1; i < scores.length; i++) scores[i] += move;
      this.offset += move;
      if (Math.abs(move) < BALANCING.last) return;
    }
  }

  private scoresOf(x: Float64Array, offset: number, out: Float64Array): void {
    const [{ places, factors }, [starts]] = [this.members, this.columns];
    let entries = 0;
    for (let j = 0; j < x.length; j++) {
      this.amounts[places[j]] = x[j] * factors[j];
      if (x[j] !== 0) entries += starts[places[j] + 1] - starts[places[j]];
    }
    this.work += entries;
    this.tools.kernels.multiplyTransposed(...this.columns, this.amounts, 1, out);
    out[0] = 0;
    if (offset !== 0) for (let i = 1; i < out.length; i++) out[i] += offset;
  }

  /** A step is too long where it takes a row with next to no curvature to where it has some. The next model knows of that. */
  private learnFrom(change: Float64Array): void {
    const { loss, targets, weights } = this.examples;
    const { slopes, secants } = this;
    const ahead = new Float64Array(slopes.length);
    const [from, along, out] = [this.scores, change, ahead].map((each) => each.subarray(1));
    this.tools.kernels.loss(loss, targets, weights, from, along, 1, null, out, null);
    for (let i = 1; i < secants.length; i++)
      secants[i] = Math.max(secants[i], (ahead[i] - slopes[i]) / change[i] || 0);
  }

  /** Returns the loss. */
  private differentiateRows(): number {
    const { loss, targets, weights } = this.examples;
    const [scores, slopes, curvatures] = [this.scores, this.slopes, this.curvatures].map((each) =>
      each.subarray(1),
    );
    const totals = new Float64Array(2);
    this.tools.kernels.loss(loss, targets, weights, scores, null, 0, totals, slopes, curvatures);
    const { secants } = this;
    for (let i = 0; i < curvatures.length; i++) {
      curvatures[i] = Math.max(curvatures[i], secants[i + 1]);
      secants[i + 1] *= FADING;
    }
    if (this.hasIntercept)
      this.ofIntercept = { slope: this.sumOf(slopes), curvature: this.sumOf(curvatures) };
    return totals[0];
  }

  private threads(): number {
    return Math.min(this.tools.threads(), this.weighed.values.length / ENTRIES_A_THREAD);
  }

  private sumOf(numbers: Float64Array): number {
    const sum = new Float64Array(1);
    this.tools.kernels.rowDots(numbers, null, numbers.length, 0, numbers.length, sum);
    return sum[0];
  }
}
