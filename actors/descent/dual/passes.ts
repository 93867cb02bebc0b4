/**
 * The order of work in dual coordinate descent (Hsieh et al., 2008), and when to stop. An intercept is penalised for its
 * distance from where the last pass left it, which is the method of multipliers for the dual's constraint Σ a = 0.
 */
import { ROW, STATE, type DualArguments } from '../../../src/kernels/dual.js';
import { ENTRIES_A_THREAD } from '../../../src/kernels/kernels.js';
import { shuffle, startStream } from '../../../src/kernels/random.js';
import type { Tools } from '../../../src/runtime/actor.js';
import { RowGains } from './row-gains.js';

/** Shrinking: the rows that move get passes of their own if they are at most this share of all. */
const FEW_MOVING = 0.7;
/** Such passes end when they have left this share of the gap, or have cost this many of the pass that chose their rows. */
const MOVING = { left: 0.1, cost: 3 };
const HOT = { left: 0.003, cost: 1 };
/** The gap that is foreseen from the pace of the passes must be within this share of the goal. */
const FORESEEN = 0.75;
/** The intercept's reach, as a share of a row's: enough for this many rows to settle it in a pass, and at least this. */
const INTERCEPT = { rows: 30, least: 0.01 };
/** A thread is worth waiting for at each row if it has this many of the row's entries. */
const LEAST_OF_A_ROW = 60;

export interface DualProblem {
  args: DualArguments;
  /** In all the rows. */
  entries: number;
  loss: Float64Array;
  isKinked: boolean;
  /** With an intercept: R m, m · R m, where it starts, and the loss's typical second derivative. */
  centre: { pulls: Float64Array; squares: number; intercept: number; curvature: number } | null;
}

export interface PassLimits {
  /** In the summed objective, and relative to it. The smaller counts. */
  absolute: number;
  relative: number;
  mostPasses: number;
  seed: number;
}

export class Descent {
  intercept = 0;
  /** In all the rows that have weight. */
  passes = 0;
  private interceptReach = 0;
  private readonly rows: Float64Array;
  private readonly state: Float64Array;
  private readonly order: Uint32Array;
  private readonly heat: RowGains;

  constructor(
    private readonly dual: DualProblem,
    private readonly tools: Tools,
  ) {
    [, , , this.rows, this.state] = dual.args;
    this.order = this.rowsWith(ROW.weight);
    this.heat = new RowGains(this.rows);
    const threads = Math.min(tools.threads(), dual.entries / ENTRIES_A_THREAD);
    tools.kernels.dualStart(...dual.args, dual.centre?.pulls ?? null, threads);
    if (dual.centre) this.centreRows(dual.centre);
  }

  /** Makes passes until the gap seems to be within the goal, and returns it. */
  run({ absolute, relative, mostPasses, seed }: PassLimits): number {
    const { order, state } = this;
    startStream(seed, 0);
    // A row can tell its gap only once it has had a step.
    this.pass(order);
    for (let last = { gap: 0, passes: 0 }; ;) {
      this.recentre();
      const [ofRows, imbalance] = [this.pass(order), this.imbalance()];
      const gap = Math.max(0, ofRows + imbalance);
      const limit = Math.min(absolute, relative * state[STATE.value]);
      if (!(gap > limit) || this.passes >= mostPasses) return gap;
      // On average a row showed its gap half a pass ago.
      const left = ofRows * (ofRows / last.gap) ** (0.5 / (this.passes - last.passes)) + imbalance;
      if (left <= FORESEEN * limit) return left;
      last = { gap: ofRows, passes: this.passes };
      const moving = this.rowsWith(ROW.change);
      if (moving.length === 0) return gap;
      this.cool(order, gap, limit);
      if (moving.length > FEW_MOVING * order.length) continue;
      const [enough, end] = [Math.max(MOVING.left * gap, limit / 2), this.passes + MOVING.cost];
      do this.recentre();
      while (this.sweep(moving, enough) && this.passes < end);
    }
  }

  /** Returns the gap that the rows had, each as it was reached. */
  private pass(some: Uint32Array): number {
    const { state, dual } = this;
    const before = state[STATE.balance];
    this.tools.kernels.dualPass(...dual.args, dual.loss, shuffle(some), this.threadsFor(some.length));
    this.intercept -= this.interceptReach * (state[STATE.balance] - before);
    this.passes += some.length / this.order.length;
    return state[STATE.gap];
  }

  /** The fewest that give none of them more blocks than the most would. */
  private threadsFor(rows: number): number {
    const [[, , places], height] = [this.dual.args, this.rows.length / ROW.size];
    const [length, blocks] = [this.dual.entries / height, places.length / height];
    const most = Math.min(this.tools.threads(), length / LEAST_OF_A_ROW, (rows * length) / ENTRIES_A_THREAD);
    return Math.ceil(blocks / Math.ceil(blocks / Math.max(1, Math.floor(most))));
  }

  /** Whether the rows had more of a gap than is enough. */
  private sweep(some: Uint32Array, enough: number): boolean {
    const gap = this.pass(some);
    if (gap > enough) this.cool(some, gap, enough);
    return gap > enough;
  }

  /** After a pass over some rows, makes many over the few of them that have most to gain. */
  private cool(some: Uint32Array, gap: number, enough: number): void {
    const hot = this.heat.hottest(some);
    const end = this.passes + (HOT.cost * some.length) / this.order.length;
    while (hot && this.sweep(hot, Math.max(HOT.left * gap, enough / 10)) && this.passes < end);
  }

  private recentre(): void {
    const step = this.interceptReach * this.state[STATE.balance];
    this.intercept -= step;
    this.state[STATE.offset] -= step;
  }

  /** What a proof loses when it makes the slopes add up to 0. */
  private imbalance(): number {
    const { state, dual } = this;
    const balance = Math.abs(state[STATE.balance]);
    if (!dual.centre || balance === 0) return 0;
    const share = Math.min(1, balance / (this.order.length * this.meanOf(ROW.slope)));
    const ofRows = (dual.isKinked ? share : share ** 2) * state[STATE.value];
    return ofRows + (balance ** 2 * state[STATE.stiffness]) / 2;
  }

  /** Turns the rows' reaches into those of centred rows with an intercept. */
  private centreRows({ squares, intercept, curvature }: NonNullable<DualProblem['centre']>): void {
    const { rows, state, order } = this;
    for (let at = 0; at < rows.length; at += ROW.size)
      rows[at + ROW.reach] = Math.max(0, rows[at + ROW.reach] - 2 * rows[at + ROW.along] + squares);
    const typical = this.meanOf(ROW.reach) + 1 / (curvature * this.meanOf(ROW.weight));
    const own = typical * Math.min(1, Math.max(INTERCEPT.least, INTERCEPT.rows / order.length));
    for (let at = 0; at < rows.length; at += ROW.size) rows[at + ROW.reach] += own;
    state[STATE.stiffness] = squares + own;
    state[STATE.offset] += intercept - state[STATE.balance] * squares;
    [this.intercept, this.interceptReach] = [intercept, own];
  }

  /** Those for which a field is not 0. */
  private rowsWith(field: number): Uint32Array {
    const { rows } = this;
    const found = new Uint32Array(rows.length / ROW.size);
    let count = 0;
    for (let row = 0; row < found.length; row++) if (rows[row * ROW.size + field] !== 0) found[count++] = row;
    return found.subarray(0, count);
  }

  /** Of a field's magnitudes. */
  private meanOf(field: number): number {
    const { rows, order } = this;
    let sum = 0;
    for (let k = 0; k < order.length; k++) sum += Math.abs(rows[order[k] * ROW.size + field]);
    return sum / order.length;
  }
}
