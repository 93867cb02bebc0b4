/**
 * The dual of entropic transport: with P_ij = a_i b_j exp((u_i + v_j − C_ij) / ε),
 *   G(u, v) = ε ΣP − a · u − b · v, whose gradient is (P1 − a, Pᵀ1 − b).
 * With marginals of strength ρ, each −u becomes ρ (exp(−u / ρ) − 1), and so a becomes a exp(−u / ρ) in the gradient.
 * u and v are one vector. Solvers see z = (potential − offset) · √(mass / ε), in which the balanced Hessian's diagonal
 * ends at 1.
 */
import type { ShowCost, SumPlan } from '../../../actors/transport/coupling.js';
import { ABSENT, type Plan } from '../../../actors/transport/plan.js';
import type { Gather } from '../../../actors/transport/points.js';

import { sum } from '../../kernels/arrays.js';
import type { Draft } from '../../runtime/driver/lineage.js';
import { DistVec } from '../../vector/dist-vec.js';
import { objectiveFrom, type SolverObjective, type Trial } from '../objective.js';
import type { Point } from '../point.js';
import { offsetsOf, type Pairing } from './pairing.js';
import { blockLength } from './partitions.js';
import { rescalingFor, type Rescaling } from './totals.js';

/** A value's rounding error, relative to the largest cost. */
const VALUE_NOISE = { f32: 1e-6, f64: 1e-14 };
/** Below this, exp(x) − 1 is taken from its series. */
const SMALL_EXPONENT = 1e-3;

export interface DualCache {
  /** Each point's mass in the plan over its own. */
  ratios: DistVec;
  /** Without the offsets. */
  transportCost: number;
}

export interface TransportTerms {
  epsilon: number;
  /** ρ, which is infinite in a balanced problem. */
  strength?: number;
  /** Of the masses as they were given. */
  totals?: number[];
  /** The most mass that a pass may leave out by skipping tiles. */
  neglected?: number;
}

function expMinusOne(x: DistVec): DistVec {
  const series = [5, 4, 3, 2].reduce(
    (rest, k) =>
      rest
        .times(x)
        .times(1 / k)
        .plus(1),
    x.filledWith(1),
  );
  return x.abs().lessThan(SMALL_EXPONENT).select(series.times(x), x.exp().minus(1));
}

export class TransportDual {
  readonly epsilon: number;
  readonly strength: number;
  /** The potential for a unit of z. It is 0 where there is no mass. */
  readonly unit: DistVec;
  readonly isSource: DistVec;
  readonly rescaling: Rescaling;
  private readonly neglected: number;

  constructor(
    readonly pairing: Pairing,
    { epsilon, strength = Infinity, totals = [1, 1], neglected = 0 }: TransportTerms,
  ) {
    const { masses, grid } = pairing;
    [this.epsilon, this.strength, this.neglected] = [epsilon, strength, neglected];
    this.unit = masses.select(masses.filledWith(epsilon).dividedBy(masses).sqrt(), 0).persist();
    this.isSource = masses.indices().lessThan(blockLength(masses) * grid[0]);
    this.rescaling = rescalingFor(totals, epsilon, strength);
  }

  get isBalanced(): boolean {
    return this.strength === Infinity;
  }

  planAt(z: DistVec, epsilon = this.epsilon): Draft<Plan> {
    const { sides, metric, costs, masses } = this.pairing;
    const exponents = masses.select(z.times(this.unit).dividedBy(epsilon), ABSENT).toValue();
    return {
      sides,
      metric,
      costs,
      epsilon,
      exponents,
      least: Math.log(this.neglected),
    };
  }

  /** A vector in the layout of the potentials, from a value that the partitions' actors make. */
  vectorOf<M extends { type: string; length: number }>(message: Omit<Draft<M>, 'length'>): DistVec {
    const { job, sides, masses } = this.pairing;
    return DistVec.of(
      job,
      masses.layout,
      job.define(sides.group, { ...(message as { type: string }), length: blockLength(masses) }),
    );
  }

  /** The ratios at which the gradient is 0. */
  wantedRatios(z: DistVec): DistVec {
    return this.isBalanced ? z.filledWith(1) : z.times(this.unit).dividedBy(-this.strength).exp();
  }

  /** A bound on ‖gradient‖₁ in the potentials, which counts all that skipped tiles may hold. */
  async marginalError({ x, cache }: Point): Promise<number> {
    const errors = (cache as DualCache).ratios.minus(this.wantedRatios(x)).abs();
    return this.rescaling.mass * ((await errors.dot(this.pairing.masses)) + 2 * this.neglected);
  }

  /** u and v. */
  potentialsAt(z: DistVec): DistVec {
    const [ofSource, ofTarget] = this.rescaling.shifts;
    return z.times(this.unit).plus(offsetsOf(this.pairing)).plus(this.isSource.select(ofSource, ofTarget));
  }

  /** ⟨P, C⟩, and the whole objective of the primal problem as the dual bounds it. */
  async costsAt({ value, cache }: Point) {
    const { ratios, transportCost } = cache as DualCache;
    const ofOffsets = await ratios.times(this.pairing.masses).dot(offsetsOf(this.pairing));
    return {
      transportCost: this.rescaling.mass * (transportCost + ofOffsets),
      regularizedCost: this.regularized(value),
    };
  }

  /** G for the masses as they were given. */
  trueValue(value: number): number {
    return this.isBalanced ? value : this.rescaling.entropy - this.regularized(value);
  }

  private regularized(value: number): number {
    return this.rescaling.mass * (this.epsilon - value) + this.rescaling.cost;
  }

  /** The objective at another ε, in the same coordinates. */
  objectiveAt(epsilon: number): SolverObjective {
    const { job, cells, sides, masses, scale, shift } = this.pairing;
    const { strength, unit } = this;
    const ofOffsets = sum([...shift].map((x) => x * x)) / 2;
    const evaluate = async (x: DistVec): Promise<Point<DualCache>> => {
      const sums = job.define<SumPlan>(cells, { type: 'sum', plan: this.planAt(x, epsilon) });
      const ratios = masses.select(this.vectorOf<Gather>({ type: 'gather', cells, sums }), 1).persist();
      const gradient = ratios.minus(this.wantedRatios(x)).times(masses).times(unit).persist();
      const gains = this.isBalanced
        ? x.times(unit)
        : expMinusOne(x.times(unit).dividedBy(-strength)).times(-strength);
      const [[transportCost], total, gain] = await Promise.all([
        job.fold<ShowCost>(cells, { type: 'show-cost', sums }),
        ratios.times(this.isSource).dot(masses),
        gains.dot(masses),
      ]);
      return { x, value: epsilon * total - gain - ofOffsets, gradient, cache: { ratios, transportCost } };
    };
    const plain = objectiveFrom(evaluate, () => 0);
    const noise = VALUE_NOISE[sides.precision] * (scale.largest + epsilon) + epsilon * this.neglected;
    return {
      ...plain,
      // Near the optimum, rounding hides the change in value long before it hides the slopes, which then stand in.
      async trial(from, direction, step, previous: Trial<Point> | null) {
        const [trial, slope] = await Promise.all([
          plain.trial(from, direction, step, previous),
          from.gradient.dot(direction),
        ]);
        return !(Math.abs(trial.value - from.value) <= noise + VALUE_NOISE.f64 * Math.abs(from.value))
          ? trial
          : { ...trial, value: from.value + (step * (slope + trial.slope)) / 2 };
      },
      roughness: ({ value }) => Promise.resolve({ excess: this.trueValue(value) - value, error: 0 }),
      // Skipped tiles may hold that much of a ratio.
      blockStep: ({ x, cache }, block) => {
        const change = (cache as DualCache).ratios.plus(this.neglected).log().times(-epsilon).dividedBy(unit);
        return this.isSource
          .equalTo(1 - (block % 2))
          .times(masses)
          .select(x.plus(change).times(1 / (1 + epsilon / strength)), x);
      },
    };
  }
}
