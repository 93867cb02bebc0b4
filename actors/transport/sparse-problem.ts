/**
 * A problem that one actor can solve in place of the whole: its plan has the true one's heaviest entries, and one term
 * of rank 1 for all the others, so that both have the same marginals at the start.
 */
import * as v from 'valibot';
import { copyInto, joined } from '../../src/kernels/arrays.js';
import { applyInPlace } from '../../src/kernels/program.js';
import {
  Count,
  handler,
  partOf,
  partsOf,
  ValueName,
  type MessageOf,
  type Tools,
} from '../../src/runtime/actor.js';
import type { Entries } from './heavy-entries.js';

/**
 * It is solved until its marginal error is this share of the first or is `enough`, or for so many sweeps: those that visit
 * this many entries, within limits. A very sharp plan needs thousands, and whole passes would do far worse.
 */
const SOLVED = { share: 0.003, entries: 2e9, leastSweeps: 200, mostSweeps: 2000 };
/** Entries that were left out may take over if an exponent moves further than this. */
const LONGEST_MOVE = 8;
/**
 * The rate of convergence is measured over four sweeps at a time. A relaxation of 2 − δ that is too large costs about 1 / δ
 * sweeps for each factor of e, so it goes past `usual` only as far as the sweeps made so far, over `patience`, are 1 / δ.
 */
const RELAXATION = { first: 1.5, usual: 1.95, patience: 10, sweeps: 4 };

/** Young's formula for the best over-relaxation, from the rate that this one gave. */
function betterRelaxation(relaxation: number, rate: number, sweeps: number): number {
  const plainRate = (rate + relaxation - 1) ** 2 / (rate * relaxation * relaxation);
  if (!(rate > relaxation - 1 && plainRate < 1)) return relaxation;
  const most = Math.max(RELAXATION.usual, 2 - RELAXATION.patience / sweeps);
  return Math.min(most, 2 / (1 + Math.sqrt(1 - plainRate)));
}

/** One side's points. Their row of the plan is `factors` times what it was at the start. */
class Side {
  readonly moves: Float64Array;
  /** The weights times the factors, after a 0 for the products' column of ones. */
  readonly scaled: Float64Array;
  /** The heavy entries times the other side's `scaled`, in the same places. */
  readonly products: Float64Array;
  /** The mean factor over the mass that is not in heavy entries. */
  restFactor = 1;
  private readonly rest: Float64Array;
  private readonly corrections: Float64Array;
  private readonly work: Float64Array;

  constructor(
    private readonly masses: Float64Array,
    private readonly weights: Float64Array,
    private readonly ratios: Float64Array,
  ) {
    [this.moves, this.rest, this.corrections, this.work] = [0, 1, 2, 3].map(
      () => new Float64Array(masses.length),
    );
    [this.scaled, this.products] = [0, 1].map(() => new Float64Array(masses.length + 1));
    this.scaled.set(weights, 1);
  }

  /** Makes the marginal the true one. Rounding may have put the heavy entries a little above it. */
  match(): void {
    this.masses.forEach((mass, i) => {
      const heavy = this.weights[i] * this.products[i + 1];
      this.rest[i] = Math.max(0, mass * this.ratios[i] - heavy);
      this.corrections[i] = this.ratios[i] / (heavy + this.rest[i]);
    });
  }

  /** Sinkhorn's update, carried further by no more than keeps it a descent. Returns the marginal error before it. */
  update(other: Side, relaxation: number, { kernels }: Tools): number {
    const { masses, weights, moves, scaled, products, rest, corrections, work } = this;
    for (let i = 0; i < work.length; i++)
      work[i] = corrections[i] * (weights[i] * products[i + 1] + rest[i] * other.restFactor);
    applyInPlace(kernels, 'log', work);
    const limit = 2 * (2 - relaxation);
    let [error, total, weighted] = [0, 0, 0];
    for (let i = 0; i < work.length; i++) {
      const excess = moves[i] + work[i];
      if (masses[i] > 0 && !Number.isNaN(excess)) {
        const wanted = -work[i] - (relaxation - 1) * Math.max(-limit, Math.min(limit, excess));
        const moved = Math.max(-LONGEST_MOVE, Math.min(LONGEST_MOVE, wanted));
        error += masses[i] * Math.abs(moved - moves[i]);
        moves[i] = moved;
      }
      work[i] = moves[i];
    }
    applyInPlace(kernels, 'exp', work);
    for (let i = 0; i < work.length; i++) {
      scaled[i + 1] = weights[i] * work[i];
      total += rest[i];
      weighted += rest[i] * work[i];
    }
    this.restFactor = total > 0 ? weighted / total : 1;
    return error / relaxation;
  }
}

/** The change in each exponent. `weights` are the masses times exp(the exponents' change since `entries` were taken). */
const solveSparse = handler({
  schema: v.object({
    type: v.literal('solve-sparse'),
    entries: ValueName,
    masses: ValueName,
    weights: ValueName,
    ratios: ValueName,
    blocks: Count,
    enough: v.number(),
  }),
  needs: ({ entries, masses, weights, ratios, blocks }) => ({
    entries: partOf<Entries>(entries, 0),
    vectors: [masses, weights, ratios].map((vector) => partsOf<Float64Array>(vector, blocks)),
  }),
  effort: (_, bytes) => 100 * bytes,
  run({ enough }, { entries: { starts, columns, values }, vectors }, tools) {
    const { allocate, kernels } = tools;
    const [all, rows] = [vectors.map((parts) => joined(parts, allocate)), starts.length - 1];
    const [source, target] = [[0, rows], [rows]].map((range) => {
      const [masses, weights, ratios] = all.map((vector) => vector.subarray(...range));
      return new Side(masses, weights, ratios);
    });
    const matrix = [starts, columns, values, target.scaled.length] as const;
    const overTargets = () => kernels.multiply(...matrix, target.scaled, 1, source.products.subarray(1));
    const overSources = () =>
      kernels.multiplyTransposed(...matrix, source.scaled.subarray(1), 1, target.products);
    overSources();
    target.match();
    overTargets();
    source.match();

    const errors: number[] = [];
    const most = Math.min(SOLVED.mostSweeps, Math.max(SOLVED.leastSweeps, SOLVED.entries / values.length));
    for (let relaxation = RELAXATION.first; errors.length < most; overTargets()) {
      const ofSource = source.update(target, relaxation, tools);
      overSources();
      const sweeps = errors.push(ofSource + target.update(source, relaxation, tools));
      if (!(errors[sweeps - 1] > Math.max(enough, SOLVED.share * errors[0]))) break;
      if (sweeps % RELAXATION.sweeps > 0 || sweeps === RELAXATION.sweeps) continue;
      relaxation = betterRelaxation(
        relaxation,
        Math.sqrt(Math.sqrt(errors[sweeps - 1] / errors[sweeps - 1 - RELAXATION.sweeps])),
        sweeps,
      );
    }
    return joined([source.moves, target.moves], allocate);
  },
});
export type SolveSparse = MessageOf<typeof solveSparse>;

/** This partition's block of a whole vector. */
const takeBlock = handler({
  schema: v.object({ type: v.literal('take-block'), whole: ValueName, length: Count }),
  needs: ({ whole }) => partOf<Float64Array>(whole, 0),
  effort: ({ length }) => 8 * length,
  run: ({ length }, whole, { index, allocate }) =>
    copyInto(allocate(Float64Array, length), whole.subarray(index * length, (index + 1) * length)),
});
export type TakeBlock = MessageOf<typeof takeBlock>;

export const sparseHandlers = [solveSparse, takeBlock];
