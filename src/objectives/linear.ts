/**
 * F(z) = Σ ω ℓ(y, s) / Σ ω + (l2/2) ‖penalised ⊙ z‖², where the scores s are linear in z.
 *
 * A point keeps its scores, and a search those of its direction, so a trial is a pass over the labels alone and an
 * iteration reads the matrix twice: once for the direction's scores and once for the gradient.
 */
import { DistVec } from '../vector/dist-vec.js';
import { DualModel } from './dual-model.js';
import { LinearGap } from './gap/linear-gap.js';
import type { LinearModel } from './linear-model.js';
import { partitionsOf } from './linear-partitions.js';
import { BlockPreconditioner, NewtonModel, type Curvature } from './newton/model.js';
import type { Hessian, SolverObjective, LocalProblems, Trial } from './objective.js';
import type { Point, Roughness } from './point.js';
import type { Preconditioner } from './preconditioner.js';
import { WorkingSet } from './working-set.js';

/** In scaled coordinates, a gradient's rounding error is about this times the square root of the objective. */
const GRADIENT_NOISE = 1e-14;
/** LIBLINEAR's mix of the Hessian's diagonal with the penalty alone, which keeps the penalty's eigenvalues together. */
const DIAGONAL_SHARE = 0.01;
/** In scaled coordinates the diagonal starts at about 1, and may later vanish where there is no penalty. */
const LEAST_DIAGONAL = 1e-8;
/** A rounded kink has no curvature away from it, so this much is added to keep Newton's equation solvable. */
const KINK_DAMPING = 1e-6;

/**
 * Each step leaves the kept scores a rounding of ‖x‖ further from those of x. Once that adds up to this many roundings
 * of a typical score, as it does with a huge cell or columns that cancel, they are worked out afresh.
 */
const MOST_DRIFT = 3e4;

interface Cache {
  scores: DistVec;
  /** The rows' weighted slopes, which Newton's method uses again. */
  slopes?: DistVec;
  /** The sum of ‖x‖ and of the steps' lengths since they were. */
  drift?: number;
}

interface Carry {
  /** The direction's scores. */
  scores: DistVec;
  /** Twice the penalty is a + 2 b step + c step², and the squares of ‖x‖ and ‖direction‖ follow. */
  products: number[];
}

export const gradientFloorOf = ({ value }: Point) => GRADIENT_NOISE * Math.sqrt(Math.abs(value));

export class LinearObjective implements SolverObjective<Cache, Carry> {
  readonly gradientFloor = gradientFloorOf;
  readonly gap: LinearGap;
  readonly newton: NewtonModel;
  readonly dual: DualModel;
  readonly workingSet: WorkingSet;
  readonly preconditioner?: Preconditioner;
  private local?: Promise<LocalProblems>;

  constructor(
    private readonly model: LinearModel,
    {
      firstBuild,
      inherited,
    }: { firstBuild?: number; inherited?: { curvature?: Curvature; slopes?: DistVec } } = {},
  ) {
    this.gap = new LinearGap(model);
    this.newton = new NewtonModel(model, inherited?.curvature);
    this.dual = new DualModel(model, inherited?.slopes);
    this.workingSet = new WorkingSet(model);
    if (firstBuild)
      this.preconditioner = new BlockPreconditioner(model.loss, model.system('blocks'), firstBuild);
  }

  get stiff(): DistVec | undefined {
    return this.model.loss.batch.targets.stride === 1 ? this.model.coordinates.stiff : undefined;
  }

  async evaluate(x: DistVec, known?: DistVec): Promise<Point<Cache>> {
    const { loss, coordinates, l2 } = this.model;
    // A solver's own scores are those of x before it was rounded.
    const scores = known && x.precision === 'f64' ? known : this.model.scoresOf(x).persist();
    const derivatives = this.derivativesAt(x, { scores });
    const weights = x.times(coordinates.penalised);
    const [[mean], squares] = await Promise.all([loss.mean(scores), l2 && weights.dot(weights)]);
    return { x, value: mean + (l2 / 2) * squares, ...derivatives };
  }

  roughness({ cache }: Point<Cache>): Promise<Roughness> | undefined {
    const { loss } = this.model;
    return loss.isKinked ? loss.roughness(cache.scores) : undefined;
  }

  async trial(
    from: Point<Cache>,
    direction: DistVec,
    step: number,
    previous: Trial<Carry> | null,
  ): Promise<Trial<Carry>> {
    const scores = previous?.carry.scores ?? this.model.scoresOf(direction).persist();
    const [[loss, slope], products] = await Promise.all([
      this.model.loss.mean(from.cache.scores, scores, step),
      previous?.carry.products ?? this.productsAlong(from.x, direction),
    ]);
    const [a, b, c] = products.map((product) => this.model.l2 * product);
    return {
      step,
      value: loss + a / 2 + step * (b + (step * c) / 2),
      slope: slope + b + step * c,
      carry: { scores, products },
    };
  }

  accept(from: Point<Cache>, direction: DistVec, { step, value, carry }: Trial<Carry>) {
    const x = from.x.plus(direction.times(step)).persist();
    const [xx, dd] = carry.products.slice(3);
    const drift = (from.cache.drift ?? 0) + Math.sqrt(xx) + step * Math.sqrt(dd);
    if (drift > MOST_DRIFT * this.model.scoreSize * Math.sqrt(this.model.curvature)) return this.evaluate(x);
    const scores = from.cache.scores.plus(carry.scores.times(step)).persist();
    return { x, value, ...this.derivativesAt(x, { scores, drift }) };
  }

  async hessian({ cache }: Point<Cache>): Promise<Hessian> {
    const { model } = this;
    const curvatures = model.loss.derivative(cache.scores, 2).persist();
    const times = model.hessianTimes(curvatures);
    const diagonal = (await model.diagonalOf(curvatures.stride === 1 ? curvatures : null))
      .times(DIAGONAL_SHARE)
      .plus(model.l2Like);
    return {
      times: (v) => Promise.resolve(model.loss.isKinked ? times(v).plus(v.times(KINK_DAMPING)) : times(v)),
      preconditioner: diagonal.atLeast(LEAST_DIAGONAL).persist(),
    };
  }

  async sample(seeds: number[], fraction: number): Promise<((x: DistVec) => DistVec)[]> {
    const { model } = this;
    return (await model.loss.samples(seeds, fraction)).map((loss) => (x) => {
      const sample = { weights: loss.batch.rowWeights, fraction };
      return model.pulledBack(x, loss.derivative(model.scoresOf(x, sample), 1), loss, sample);
    });
  }

  partitions(like: DistVec): Promise<LocalProblems> {
    return (this.local ??= partitionsOf(this.model.loss, this.model.coordinates, like));
  }

  private productsAlong(x: DistVec, direction: DistVec): Promise<number[]> {
    const [w, d] = [x, direction].map((vector) => vector.times(this.model.coordinates.penalised));
    return DistVec.dots([
      [w, w],
      [w, d],
      [d, d],
      [x, x],
      [direction, direction],
    ]);
  }

  private derivativesAt(x: DistVec, cache: Cache) {
    const slopes = this.model.loss.derivative(cache.scores, 1);
    const gradient = this.model.pulledBack(x, slopes).persist();
    return { gradient, cache: this.model.usesNewton ? { ...cache, slopes: slopes.persist() } : cache };
  }
}
