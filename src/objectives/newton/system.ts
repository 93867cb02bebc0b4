import type {
  Factorize,
  FromSystem,
  FormHessian,
  HessianTimes,
  NewtonStep,
  SolveFactored,
} from '../../../actors/newton/system.js';
import { rowStart } from '../../kernels/kernels.js';
import type { Value } from '../../runtime/driver/lineage.js';
import { DistVec } from '../../vector/dist-vec.js';
import { blocksOf, shapeOf, type Layout } from '../../vector/layout.js';
import { centredRows, rowDots } from '../../vector/stacks.js';
import type { BatchLoss } from '../batch.js';
import { interceptMask, valuesOf } from '../../data/dataset.js';
import type { Penalty } from '../penalty.js';
import type { Point } from '../point.js';
import type { Coordinates } from '../scaling.js';

/**
 * The driver's handle on a linear model's Hessian as an explicit matrix, whole or as each score's own block. Matrices
 * and their factors are vectors, so checkpoints keep them like any other.
 */
export class HessianSystem {
  private readonly layout: Layout;
  private readonly stride: number;
  private readonly isCoupled: boolean;

  constructor(
    private readonly loss: BatchLoss,
    private readonly coordinates: Coordinates,
    private readonly l2: number,
    form: 'whole' | 'blocks',
  ) {
    const { data, targets } = loss.batch;
    this.stride = targets.stride;
    this.isCoupled = loss.known?.couplesScores ?? false;
    const blocks = form === 'whole' && this.isCoupled ? 1 : this.stride;
    const length = blocks * rowStart((data.featureLayout.length * this.stride) / blocks);
    this.layout = { role: 'system', length, blocks, stride: 1, precision: 'f64' };
  }

  /** XᵀDX for the rows' curvatures, without those that have less than a share of the mean. */
  matrixOf(curvatures: DistVec, leastShare = 0): DistVec {
    const { data } = this.loss.batch;
    const terms = {
      ...data.wholeRows(),
      size: data.featureLayout.length,
      curvatures: curvatures.toValue(),
      stride: this.stride,
      totals: this.isCoupled ? rowDots(curvatures, null).toValue() : null,
      leastShare,
    };
    return this.held(data.job.define<FormHessian>(this.group, { type: 'hessian', terms }));
  }

  /** The step to the minimum of the quadratic model under the penalty. */
  step(matrix: DistVec, { x, gradient }: Pick<Point, 'x' | 'gradient'>, penalty: Penalty): DistVec {
    const { factors } = this.coordinates;
    const limitsOf = ([lower, upper]: DistVec[]) => ({
      x: x.toValue(),
      l1: penalty.l1Like(factors).toValue(),
      lower: lower.toValue(),
      upper: upper.toValue(),
    });
    const message = {
      type: 'newton-step',
      space: this.space,
      hessian: matrix.toValue(),
      gradient: gradient.toValue(),
      limits: penalty.isSmooth ? null : limitsOf(penalty.boundsLike(factors)),
    } as const;
    const step = this.overFeatures(x.job.define<NewtonStep>(this.group, message));
    if (!this.isCoupled) return step;
    // What all the scores share changes no loss, so where it is free it is kept at 0.
    const shared = rowDots(step.plus(x), null).dividedBy(this.stride);
    return step.minus(penalty.isSmooth ? shared : shared.times(interceptMask(this.loss.batch.data)));
  }

  /** Of the objective's Hessian, on the unknowns where `free` is not 0. */
  factorOf(matrix: DistVec, free = this.coordinates.factors): DistVec {
    const message = { space: this.space, hessian: matrix.toValue(), free: free.toValue() };
    return this.held(matrix.job.define<Factorize>(this.group, { type: 'factorize', ...message }));
  }

  solve(factor: DistVec, vector: DistVec): DistVec {
    const message = { space: this.space, factor: factor.toValue(), vector: vector.toValue() };
    return this.overFeatures(
      factor.job.define<SolveFactored>(this.group, { type: 'solve-factored', ...message }),
    );
  }

  /** Only in coordinates that are not centred. */
  times(matrix: DistVec, vector: DistVec): DistVec {
    const message = { space: this.space, hessian: matrix.toValue(), vector: vector.toValue() };
    return this.overFeatures(
      matrix.job.define<HessianTimes>(this.group, { type: 'hessian-times', ...message }),
    );
  }

  /**
   * Nearly H⁻¹ v, from the factor of its blocks. Along what coupled scores share, the blocks see the loss's curvature
   * where there is only the penalty's, so that part is solved apart.
   */
  precondition(factor: DistVec, vector: DistVec): DistVec {
    if (!this.isCoupled) return this.solve(factor, vector);
    const own = centredRows(this.solve(factor, centredRows(vector)));
    if (this.l2 === 0) return own;
    const { l2Like: l2, stride } = this;
    // Below this, the penalty's pull is lost in the rounding of the gradient.
    return own.plus(l2.lessThan(1e-12).select(0, rowDots(vector, null).dividedBy(l2.times(stride))));
  }

  private get l2Like(): DistVec {
    const { penalised } = this.coordinates;
    return penalised.times(penalised).times(this.l2);
  }

  private get group(): string {
    return blocksOf(this.layout);
  }

  private get space() {
    const { data, totalWeight } = this.loss.batch;
    const { blocks, length: size } = data.featureLayout;
    return {
      blocks,
      size,
      stride: this.stride,
      ...valuesOf(this.coordinates),
      l2: this.l2Like.toValue(),
      totalWeight,
    };
  }

  private held(value: Value): DistVec {
    return DistVec.of(this.loss.batch.data.job, this.layout, value);
  }

  private overFeatures(solution: Value): DistVec {
    const { job, featureLayout } = this.loss.batch.data;
    const layout = { ...featureLayout, stride: this.stride };
    const message = { type: 'from-system', shape: shapeOf(layout), solution, system: this.group } as const;
    return DistVec.of(job, layout, job.define<FromSystem>(blocksOf(layout), message));
  }
}
