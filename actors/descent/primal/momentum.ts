/**
 * Sweeps crawl where columns are correlated. After each, the model is minimized over the span of the last few moves
 * (Narkiss and Zibulevsky, 2005). Their images in the rows are known already, so that reads next to no entries.
 */
import { cleared } from '../../../src/kernels/arrays.js';
import { rowStart, type Kernels } from '../../../src/kernels/kernels.js';
import { SWEEP, UNKNOWN, type WeighedModel } from '../../../src/kernels/primal.js';
import type { Allocate } from '../../../src/kernels/typed-arrays.js';
import type { Tools } from '../../../src/runtime/actor.js';

const MOVES_KEPT = 5;
/** Keeps moves that are nearly parallel apart. */
const DAMPING = 1 + 1e-9;

/**
 * A move is one array: its image in the rows, then each unknown's change times the root of its ridge, then its τ. The
 * model's curvature along it is then its square, with that of τ taken away and not added.
 */
type Move = Float64Array;

export class Momentum {
  private readonly kernels: Kernels;
  private readonly allocate: Allocate;
  private model!: WeighedModel;
  private roots = new Float64Array(0);
  private before = new Float64Array(0);
  /** The latest first. */
  private moves: Move[] = [];
  private readonly spaces: Float64Array[] = [];
  private readonly product = new Float64Array(1);

  /** `longest` is the rows' height and the most unknowns together. */
  constructor(
    private readonly longest: number,
    { kernels, allocate }: Tools,
  ) {
    [this.kernels, this.allocate] = [kernels, allocate];
  }

  startOn(model: WeighedModel): void {
    const { unknowns } = (this.model = model);
    this.roots = new Float64Array(unknowns.length / UNKNOWN.size);
    for (let j = 0; j < this.roots.length; j++)
      this.roots[j] = Math.sqrt(unknowns[j * UNKNOWN.size + UNKNOWN.ridge]);
    this.moves = [];
    this.before = new Float64Array(this.roots.length);
  }

  /** Before a sweep. */
  mark(): void {
    const { unknowns, t, sweep } = this.model;
    const move =
      this.moves.length === MOVES_KEPT ? (this.moves.pop() as Move) : this.space(3 + this.moves.length);
    this.moves.unshift(move);
    this.kernels.addScaled(cleared(move).subarray(0, t.length), t, -1);
    move[move.length - 1] = -sweep[SWEEP.centre];
    for (let j = 0; j < this.before.length; j++) this.before[j] = unknowns[j * UNKNOWN.size];
  }

  /** After it. Unknowns that rest at 0 or on a bound stay there, and others halt at the first that they meet. */
  extend(): void {
    const { unknowns: u, t, sweep } = this.model;
    const { roots, kernels, moves, before } = this;
    const [[latest], [slopes, step]] = [moves, [this.space(0), this.space(1)]];
    const [height, last] = [t.length, latest.length - 1];
    kernels.addScaled(latest.subarray(0, height), t, 1);
    kernels.addScaled(cleared(slopes).subarray(0, height), t, 1);
    latest[last] += slopes[last] = sweep[SWEEP.centre];
    const resting: number[] = [];
    for (let j = 0, at = 0; j < roots.length; j++, at += UNKNOWN.size) {
      const [value, l1] = [u[at], u[at + UNKNOWN.l1]];
      latest[height + j] = (value - before[j]) * roots[j];
      if ((value === 0 && l1 > 0) || value === u[at + UNKNOWN.lower] || value === u[at + UNKNOWN.upper])
        resting.push(j);
      else
        slopes[height + j] =
          (u[at + UNKNOWN.slope] + u[at + UNKNOWN.ridge] * value + l1 * Math.sign(value)) / roots[j];
    }
    for (const move of moves)
      this.amend(
        move,
        resting.filter((j) => move[height + j] !== 0).map((j) => [j, 0]),
      );

    cleared(step);
    this.sharesFor(slopes).forEach((share, k) => kernels.addScaled(step, moves[k], share));
    const [ends, halted] = [before, [] as [number, number][]];
    for (let j = 0, at = 0; j < roots.length; j++, at += UNKNOWN.size) {
      const free = u[at] + step[height + j] / roots[j];
      const signed = u[at + UNKNOWN.l1] > 0 && free * u[at] < 0 ? 0 : free;
      ends[j] = Math.min(u[at + UNKNOWN.upper], Math.max(u[at + UNKNOWN.lower], signed));
      if (ends[j] !== free) halted.push([j, ends[j] - u[at]]);
    }
    this.amend(step, halted);
    if (!(this.form(step, slopes) + this.form(step, step) / 2 < 0)) return;
    for (let j = 0; j < roots.length; j++) u[j * UNKNOWN.size] = ends[j];
    kernels.addScaled(t, step.subarray(0, height), 1);
    sweep[SWEEP.centre] += step[last];
    kernels.addScaled(latest, step, 1);
  }

  private space(k: number): Move {
    this.spaces[k] ??= this.allocate(Float64Array, this.longest + 1);
    return this.spaces[k].subarray(0, this.model.t.length + this.roots.length + 1);
  }

  private form(a: Move, b: Move): number {
    const last = a.length - 1;
    this.kernels.rowDots(a, b, a.length, 0, last, this.product);
    return this.product[0] - a[last] * b[last];
  }

  /** Of the moves, at the minimum over their span. */
  private sharesFor(slopes: Move): Float64Array {
    const { moves, kernels } = this;
    const sizes = moves.map((move) => Math.sqrt(this.form(move, move)) || Infinity);
    const matrix = new Float64Array(rowStart(moves.length));
    moves.forEach((a, i) => {
      for (let k = 0; k < i; k++) matrix[rowStart(i) + k] = this.form(a, moves[k]) / sizes[i] / sizes[k];
      matrix[rowStart(i) + i] = DAMPING;
    });
    const shares = Float64Array.from(moves, (move, i) => -this.form(move, slopes) / sizes[i]);
    kernels.cholesky(matrix, DAMPING - 1);
    kernels.solveCholesky(matrix, shares);
    return shares.map((share, i) => share / sizes[i]);
  }

  /** Gives some unknowns other changes in a move. */
  private amend(move: Move, changes: [unknown: number, change: number][]): void {
    if (changes.length === 0) return;
    const { columns, unknowns, t } = this.model;
    const [image, amounts] = [this.space(2).subarray(0, t.length), new Float64Array(this.roots.length)];
    for (const [j, change] of changes) {
      amounts[j] = change - move[t.length + j] / this.roots[j];
      move[t.length + j] = change * this.roots[j];
      move[move.length - 1] += amounts[j] * unknowns[j * UNKNOWN.size + UNKNOWN.centre];
    }
    this.kernels.multiplyTransposed(...columns, amounts, 1, image);
    image[0] = 0;
    this.kernels.addScaled(move.subarray(0, t.length), image, 1);
  }
}
