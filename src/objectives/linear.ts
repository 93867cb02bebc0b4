/**
 * F(z) = Σ ω ℓ(y, s) / Σ ω + (l2/2) ‖penalised ⊙ z‖², where the scores s are linear in z.
 *
 * A point keeps its scores, and a search those of its direction, so a trial is a pass over the labels alone and an
 * iteration reads the matrix twice: once for the direction's scores and once for the gradient.
 */
import { DistVec } from '../vector/dist-vec.js';
import type { BatchLoss } from './batch.js';
import { interceptMask, type Sample } from './data/dataset.js';
import { partitionsOf } from './linear-partitions.js';
import type { Hessian, Objective, Partitions, Point, Roughness, Trial } from './objective.js';
import type { Coordinates } from './scaling.js';

/** In scaled coordinates, a gradient's rounding error is about this times the square root of the objective. */
const GRADIENT_NOISE = 1e-14;
/** LIBLINEAR's mix of the Hessian's diagonal with the penalty alone, which keeps the penalty's eigenvalues together. */
const DIAGONAL_SHARE = 0.01;
/** In scaled coordinates the diagonal starts at about 1, and may later vanish where there is no penalty. */
const LEAST_DIAGONAL = 1e-8;
/** A rounded kink has no curvature away from it, so this much is added to keep Newton's equation solvable. */
const KINK_DAMPING = 1e-6;

interface Cache {
  scores: DistVec;
}

interface Carry {
  /** The direction's scores. */
  scores: DistVec;
  /** Twice the penalty is a + 2 b step + c step². */
  penalty: number[];
}

export const gradientFloorOf = ({ value }: Point) => GRADIENT_NOISE * Math.sqrt(Math.abs(value));

export class LinearObjective implements Objective<Cache, Carry> {
  readonly gradientFloor = gradientFloorOf;
  private local?: Promise<Partitions>;

  constructor(
    private readonly loss: BatchLoss,
    private readonly coordinates: Coordinates,
    private readonly l2: number,
  ) {}

  get stiff(): DistVec | undefined {
    return this.loss.batch.targets.stride === 1 ? this.coordinates.stiff : undefined;
  }

  async evaluate(x: DistVec): Promise<Point<Cache>> {
    const scores = this.scoresOf(x).persist();
    const gradient = this.gradientAt(x, scores).persist();
    const weights = x.times(this.coordinates.penalised);
    const [[loss], squares] = await Promise.all([this.loss.mean(scores), weights.dot(weights)]);
    return { x, value: loss + (this.l2 / 2) * squares, gradient, cache: { scores } };
  }

  roughness({ cache }: Point<Cache>): Promise<Roughness> | undefined {
    return this.loss.isKinked ? this.loss.roughness(cache.scores) : undefined;
  }

  async trial(
    from: Point<Cache>,
    direction: DistVec,
    step: number,
    previous: Trial<Carry> | null,
  ): Promise<Trial<Carry>> {
    const scores = previous?.carry.scores ?? this.scoresOf(direction).persist();
    const [[loss, slope], penalty] = await Promise.all([
      this.loss.mean(from.cache.scores, scores, step),
      previous?.carry.penalty ?? this.penaltyAlong(from.x, direction),
    ]);
    const [a, b, c] = penalty;
    return {
      step,
      value: loss + a / 2 + step * (b + (step * c) / 2),
      slope: slope + b + step * c,
      carry: { scores, penalty },
    };
  }

  accept(from: Point<Cache>, direction: DistVec, { step, value, carry }: Trial<Carry>): Point<Cache> {
    const x = from.x.plus(direction.times(step)).persist();
    const scores = from.cache.scores.plus(carry.scores.times(step)).persist();
    return { x, value, gradient: this.gradientAt(x, scores).persist(), cache: { scores } };
  }

  /** H v = l2 · v + Xᵀ (D (X v)) / Σ ω */
  async hessian({ cache }: Point<Cache>): Promise<Hessian> {
    const { penalised } = this.coordinates;
    const curvature = this.loss.curvatureAt(cache.scores);
    const diagonal = (await this.diagonalOf(curvature.diagonal))
      .times(DIAGONAL_SHARE)
      .plus(penalised.times(penalised).times(this.l2));
    return {
      times: (v) => {
        const product = this.pulledBack(v, curvature.times(this.scoresOf(v)), this.loss);
        return Promise.resolve(this.loss.isKinked ? product.plus(v.times(KINK_DAMPING)) : product);
      },
      preconditioner: diagonal.atLeast(LEAST_DIAGONAL).persist(),
    };
  }

  async sample(seeds: number[], fraction: number): Promise<((x: DistVec) => DistVec)[]> {
    return (await this.loss.samples(seeds, fraction)).map((loss) => (x) => {
      const sample = { weights: loss.batch.rowWeights, fraction };
      return this.pulledBack(x, loss.derivative(this.scoresOf(x, sample), 1), loss, sample);
    });
  }

  partitions(like: DistVec): Promise<Partitions> {
    return (this.local ??= partitionsOf(this.loss, this.coordinates, like));
  }

  /** The diagonal of Xᵀ D X / Σ ω. For a stack, the scaling's own guess at it must do. */
  private async diagonalOf(curvatures: DistVec | null): Promise<DistVec> {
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

  private scoresOf(z: DistVec, sample?: Sample): DistVec {
    return this.loss.batch.data.scores(z, this.coordinates, sample);
  }

  private async penaltyAlong(x: DistVec, direction: DistVec): Promise<number[]> {
    if (this.l2 === 0) return [0, 0, 0];
    const [w, d] = [x, direction].map((vector) => vector.times(this.coordinates.penalised));
    return (
      await DistVec.dots([
        [w, w],
        [w, d],
        [d, d],
      ])
    ).map((product) => this.l2 * product);
  }

  private gradientAt(x: DistVec, scores: DistVec): DistVec {
    return this.pulledBack(x, this.loss.derivative(scores, 1), this.loss);
  }

  /** The penalty's Hessian times z, plus Xᵀ rows / Σ ω. */
  private pulledBack(z: DistVec, rows: DistVec, { batch }: BatchLoss, sample?: Sample): DistVec {
    const { penalised } = this.coordinates;
    const ofLoss = batch.data.pullBack(rows, this.coordinates, sample);
    return z
      .times(penalised)
      .times(penalised)
      .times(this.l2)
      .plus(ofLoss.times(1 / batch.totalWeight));
  }
}
