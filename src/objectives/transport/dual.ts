/**
 * The dual of entropic transport: with P_ij = a_i b_j exp((u_i + v_j − C_ij) / ε),
 *   G(u, v) = ε ΣP − a · u − b · v, whose gradient is (P1 − a, Pᵀ1 − b).
 * u and v are one vector. Solvers see z = potential · √(mass / ε), in which the Hessian's diagonal ends at 1.
 */
import type { Plan, ShowCost, SumPlan } from '../../../actors/transport/coupling.js';
import type { Gather } from '../../../actors/transport/points.js';
import type { Draft } from '../../runtime/driver/lineage.js';
import { DistVec } from '../../vector/dist-vec.js';
import { objectiveFrom, type Objective, type Trial } from '../objective.js';
import type { Point } from '../point.js';
import type { Pairing } from './pairing.js';

/** The exponent of a point that has no mass. */
const ABSENT = -1e30;
/** A value's rounding error, relative to the largest cost. */
const VALUE_NOISE = { f32: 1e-6, f64: 1e-14 };

export interface DualCache {
  /** Each point's mass in the plan over its own. */
  ratios: DistVec;
  transportCost: number;
}

export class Dual {
  /** The potential for a unit of z. It is 0 where there is no mass. */
  readonly unit: DistVec;
  private readonly isSource: DistVec;

  constructor(
    readonly pairing: Pairing,
    readonly epsilon: number,
  ) {
    const { masses, grid } = pairing;
    this.unit = masses.select(masses.filledWith(epsilon).dividedBy(masses).sqrt(), 0).persist();
    this.isSource = masses.indices().lessThan((masses.length / masses.layout.blocks) * grid[0]);
  }

  planAt(z: DistVec, epsilon = this.epsilon): Draft<Plan> {
    const { sides, metric, costs, masses } = this.pairing;
    return {
      sides,
      metric,
      costs,
      epsilon,
      exponents: masses.select(z.times(this.unit).dividedBy(epsilon), ABSENT).toValue(),
    };
  }

  /** ‖gradient‖₁ in the potentials. */
  marginalError({ cache }: Point): Promise<number> {
    return (cache as DualCache).ratios.minus(1).abs().dot(this.pairing.masses);
  }

  /** The objective at another ε, in the same coordinates. */
  objectiveAt(epsilon: number): Objective {
    const { job, cells, sides, masses, scale } = this.pairing;
    const evaluate = async (x: DistVec): Promise<Point<DualCache>> => {
      const sums = job.define<SumPlan>(cells, { type: 'sum', plan: this.planAt(x, epsilon) });
      const gathered = job.define<Gather>(sides.group, {
        type: 'gather',
        cells,
        sums,
        length: masses.length / masses.layout.blocks,
      });
      const ratios = masses.select(DistVec.of(job, masses.layout, gathered), 1).persist();
      const gradient = ratios.minus(1).times(masses).times(this.unit).persist();
      const [[transportCost], total, gain] = await Promise.all([
        job.fold<ShowCost>(cells, { type: 'show-cost', sums }),
        ratios.times(this.isSource).dot(masses),
        x.times(this.unit).dot(masses),
      ]);
      return { x, value: epsilon * total - gain, gradient, cache: { ratios, transportCost } };
    };
    const plain = objectiveFrom(evaluate, () => 0);
    const noise = VALUE_NOISE[sides.precision] * (scale.largest + epsilon);
    return {
      ...plain,
      // Near the optimum, rounding hides the change in value long before it hides the slopes, which then stand in.
      async trial(from, direction, step, previous: Trial<Point> | null) {
        const [trial, slope] = await Promise.all([
          plain.trial(from, direction, step, previous),
          from.gradient.dot(direction),
        ]);
        return Math.abs(trial.value - from.value) > noise
          ? trial
          : { ...trial, value: from.value + (step * (slope + trial.slope)) / 2 };
      },
      blockStep: ({ x, cache }, block) => {
        const change = (cache as DualCache).ratios.log().times(-epsilon).dividedBy(this.unit);
        return this.isSource
          .equalTo(1 - (block % 2))
          .times(masses)
          .select(x.plus(change), x);
      },
    };
  }
}
