/** What solvers get of a linear model's explicit Hessian. */
import type { DistVec } from '../../vector/dist-vec.js';
import type { BatchLoss } from '../batch.js';
import type { Forecast } from '../gap/meter.js';
import type { LinearModel } from '../linear-model.js';
import type { Penalty } from '../penalty.js';
import type { Preconditioner } from '../preconditioner.js';
import type { Point } from '../point.js';
import type { Costs } from './costs.js';
import type { HessianSystem } from './system.js';

/** A dual variable keeps this share of its distance from each end of its range, so its row keeps some curvature. */
const KEPT_DISTANCE = 0.05;
/** Rows with less than this share of their class's mean curvature add little to a preconditioner but its cost. */
const LIGHT_ROWS = 0.05;
/** The wait for a preconditioner's next build: a share of the run so far, and at most a multiple of the first wait. */
const BUILDS = { growth: 1.5, mostApart: 6 };

/** The rows' curvatures D, and XᵀDX. Both are persisted. */
export interface Curvature {
  rows: DistVec;
  matrix: DistVec;
}

/** A step that was worked out under some curvatures: the scores and slopes that it began at, and its own at full length. */
export interface ScoreStep {
  curvatures: DistVec;
  from: { scores: DistVec; slopes: DistVec };
  change: DistVec;
}

export const scoresAt = ({ cache }: Pick<Point, 'cache'>) => (cache as { scores: DistVec }).scores;

export class NewtonModel {
  readonly costs: Costs;
  private readonly loss: BatchLoss;
  private readonly system: HessianSystem;

  constructor(
    private readonly model: LinearModel,
    /** From another fit to the same rows. */
    readonly inherited?: Curvature,
  ) {
    [this.loss, this.system, this.costs] = [model.loss, model.system('whole'), model.costs];
  }

  get isConstant(): boolean {
    return this.loss.known?.isQuadratic ?? false;
  }

  /**
   * A rounded kink is flat outside its band, so there the method is primal-dual (Hintermüller and Stadler, 2006): a row
   * at distance r whose dual variable still falls short of its slope by δ has the curvature δ / r.
   */
  curvatureAt(point: Point, duals: DistVec | null): Curvature {
    const { loss } = this;
    const scores = scoresAt(point);
    const kinked = (lagging: DistVec) => {
      const distances = loss.batch.targets.minus(scores).abs().atLeast(loss.loss.smoothing);
      const inBand = loss.derivative(scores, 2);
      return inBand
        .select(inBand, loss.derivative(scores, 1).minus(lagging).abs().dividedBy(distances))
        .persist();
    };
    const rows = duals ? kinked(duals) : loss.curvaturesAt(scores);
    return { rows, matrix: this.system.matrixOf(rows).persist() };
  }

  direction({ matrix }: Curvature, point: Point, penalty: Penalty): DistVec {
    return this.system.step(matrix, point, penalty).persist();
  }

  stepOf({ rows }: Curvature, from: Point, carry: unknown): ScoreStep {
    return {
      curvatures: rows,
      from: from.cache as ScoreStep['from'],
      change: (carry as { scores: DistVec }).scores,
    };
  }

  stepAlong(curvature: Curvature, from: Point, direction: DistVec): ScoreStep {
    return this.stepOf(curvature, from, { scores: this.model.scoresOf(direction).fixed() });
  }

  /** The slopes that the step's quadratic model ends at. They meet the conditions of optimality on the weights. */
  slopesAfter({ curvatures, from, change }: ScoreStep): DistVec {
    return from.slopes.plus(this.loss.hessianFrom(curvatures)(change));
  }

  /** Where a whole step ends, by the quadratic model. It takes one pass, and the true gradient there would take another. */
  forecast(curvature: Curvature, point: Point, direction: DistVec, penalty: Penalty): Forecast {
    const change = this.model.scoresOf(direction).persist();
    return {
      x: penalty.clamp(point.x.plus(direction)).persist(),
      scores: scoresAt(point).plus(change).persist(),
      slopes: this.slopesAfter(this.stepOf(curvature, point, { scores: change })),
      gradient: this.system.times(curvature.matrix, direction).plus(point.gradient).persist(),
    };
  }

  /** In the middle of their range, and persisted. Only a loss with a kink has any. */
  firstDuals(point: Point): DistVec | null {
    const range = this.rangeAt(scoresAt(point));
    return range && range[0].plus(range[1]).times(0.5).persist();
  }

  dualsAfter(duals: DistVec | null, step: ScoreStep): DistVec | null {
    const range = this.rangeAt(step.from.scores);
    if (!duals || !range) return null;
    const [least, most] = range.map((end) => end.plus(duals.minus(end).times(KEPT_DISTANCE)));
    return this.slopesAfter(step).atLeast(least).atMost(most).persist();
  }

  private rangeAt(scores: DistVec): DistVec[] | null {
    const { loss } = this;
    const range = loss.isKinked ? loss.known?.dual?.range(loss.rowsAt(scores), loss.loss) : undefined;
    return range?.map((end) => scores.filledWith(0).plus(end)) ?? null;
  }
}

/** Each score's own block of the Hessian, for a quasi-Newton method to start from. */
export class BlockPreconditioner implements Preconditioner<DistVec> {
  constructor(
    private readonly loss: BatchLoss,
    private readonly system: HessianSystem,
    private readonly firstBuild: number,
  ) {}

  /** Curvature changes less and less, so builds come further apart. */
  isDueAfter(iterations: number): boolean {
    let due = this.firstBuild;
    while (due < iterations)
      due += Math.ceil(Math.min(BUILDS.growth * due, BUILDS.mostApart * this.firstBuild));
    return due === iterations;
  }

  /** Persisted. */
  factorAt(point: Point): DistVec {
    const curvatures = this.loss.curvaturesAt(scoresAt(point));
    return this.system.factorOf(this.system.matrixOf(curvatures, LIGHT_ROWS)).persist();
  }

  /** Persisted. */
  apply(factor: DistVec, vector: DistVec): DistVec {
    return this.system.precondition(factor, vector).persist();
  }
}
