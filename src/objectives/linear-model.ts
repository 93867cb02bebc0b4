import type { DistVec } from '../vector/dist-vec.js';
import type { BatchLoss } from './batch.js';
import { interceptMask, type RowSample } from '../data/dataset.js';
import type { Costs } from './newton/costs.js';
import { HessianSystem } from './newton/system.js';
import type { Coordinates } from './scaling.js';
import type { Lane } from './solutions.js';

/** Sums of weighted slopes that are typically further from 1 than this could leave the range of f32. */
const F32_SLOPES = 1e12;

export interface LinearTerms {
  loss: BatchLoss;
  coordinates: Coordinates;
  l2: number;
  intercept: boolean;
  isCentred: boolean;
  /** Whether the penalty takes any feature in a unit of its own. */
  isStandardized: boolean;
  /** The loss's typical second derivative. */
  curvature: number;
  /** How large a score typically is. */
  scoreSize: number;
  /** Of the labels. */
  spread: number;
  costs: Costs;
  usesNewton: boolean;
  lane: Lane;
}

/** The products that a linear model's objective, its derivatives and its gap are made of. */
export class LinearModel implements LinearTerms {
  declare readonly loss: BatchLoss;
  declare readonly coordinates: Coordinates;
  declare readonly l2: number;
  declare readonly intercept: boolean;
  declare readonly isCentred: boolean;
  declare readonly isStandardized: boolean;
  declare readonly curvature: number;
  declare readonly scoreSize: number;
  declare readonly spread: number;
  declare readonly costs: Costs;
  declare readonly usesNewton: boolean;
  declare readonly lane: Lane;

  constructor(terms: LinearTerms) {
    Object.assign(this, terms);
  }

  /** The L2 term's second derivative in each coordinate. */
  get l2Like(): DistVec {
    const { penalised } = this.coordinates;
    return penalised.times(penalised).times(this.l2);
  }

  /** The relative error of a mean over the rows, which a cell adds up one after another. */
  get sumRounding(): number {
    const { length, blocks } = this.loss.batch.data.exampleLayout;
    return Number.EPSILON * (16 + Math.sqrt(length / blocks) / 2);
  }

  system(form: 'whole' | 'blocks'): HessianSystem {
    return new HessianSystem(this.loss, this.coordinates, this.l2, form);
  }

  scoresOf(z: DistVec, sample?: RowSample): DistVec {
    return this.loss.batch.data.scores(z, this.coordinates, sample);
  }

  /** The penalty's Hessian times z, plus Xᵀ rows / Σ ω. */
  pulledBack(z: DistVec, rows: DistVec, { batch }: BatchLoss = this.loss, sample?: RowSample): DistVec {
    const { penalised } = this.coordinates;
    const slope = (batch.totalWeight / rows.length) * this.curvature * this.scoreSize;
    const precision = slope > 1 / F32_SLOPES && slope < F32_SLOPES ? z.precision : 'f64';
    const ofLoss = batch.data
      .pullBack(rows, this.coordinates, sample, precision)
      .times(1 / batch.totalWeight);
    if (this.l2 === 0) return z.filledWith(0).plus(ofLoss);
    return z.times(penalised).times(penalised).times(this.l2).plus(ofLoss);
  }

  /** H v = l2 · v + Xᵀ (D (X v)) / Σ ω */
  hessianTimes(curvatures: DistVec): (v: DistVec) => DistVec {
    const inScores = this.loss.hessianFrom(curvatures);
    return (v) => this.pulledBack(v, inScores(this.scoresOf(v)));
  }

  /** The diagonal of Xᵀ D X / Σ ω. Without curvatures, the scaling's own guess at it must do. */
  async diagonalOf(curvatures: DistVec | null): Promise<DistVec> {
    const { data, totalWeight } = this.loss.batch;
    const { factors, shifts } = this.coordinates;
    const total = (await curvatures?.aggregate('sum')) ?? 0;
    if (!curvatures || !(total > 0)) return factors.filledWith(1);
    const spread = interceptMask(data).select(1, data.spreadAbout(shifts.times(-1), curvatures));
    return spread
      .times(factors)
      .times(factors)
      .times(total / totalWeight);
  }
}
