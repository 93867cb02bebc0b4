/**
 * F(z) = Σ ω ℓ(y, s) / Σ ω + (l2/2) ‖penalised ⊙ z‖², where the scores s are linear in z.
 *
 * A point keeps its scores, and a search those of its direction, so a trial is a pass over the labels alone and an
 * iteration reads the matrix twice: once for the direction's scores and once for the gradient.
 */
import type { Derivative, Trial as TrialMessage } from '../../actors/examples/loss.js';
import { DistVec } from '../vector/dist-vec.js';
import { interceptMask, type Dataset } from './data/dataset.js';
import type { LossName } from './losses.js';
import type { Objective, Point, Reference, Trial } from './objective.js';
import type { Coordinates } from './scaling.js';

/** In scaled coordinates, a gradient's rounding error is about this times the square root of the objective. */
const GRADIENT_NOISE = 1e-14;

export interface LinearProblem {
  data: Dataset;
  loss: LossName;
  targets: DistVec;
  rowWeights: DistVec;
  totalWeight: number;
  coordinates: Coordinates;
  l2: number;
}

interface Cache {
  scores: DistVec;
}

interface Carry {
  /** The direction's scores. */
  scores: DistVec;
  /** Twice the penalty is a + 2 b step + c step². */
  penalty: number[];
}

export class LinearObjective implements Objective<Cache, Carry> {
  constructor(private readonly problem: LinearProblem) {}

  async evaluate(x: DistVec): Promise<Point<Cache>> {
    const { data, coordinates, l2 } = this.problem;
    const scores = data.scores(x, coordinates).persist();
    const gradient = this.gradientAt(x, scores);
    const weights = x.times(coordinates.penalised);
    const [[loss], squares] = await Promise.all([this.meanLoss(scores, null, 0), weights.dot(weights)]);
    return { x, value: loss + (l2 / 2) * squares, gradient, cache: { scores } };
  }

  async trial(
    from: Point<Cache>,
    direction: DistVec,
    step: number,
    previous: Trial<Carry> | null,
  ): Promise<Trial<Carry>> {
    const { data, coordinates } = this.problem;
    const scores = previous?.carry.scores ?? data.scores(direction, coordinates).persist();
    const [[loss, slope], penalty] = await Promise.all([
      this.meanLoss(from.cache.scores, scores, step),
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
    return { x, value, gradient: this.gradientAt(x, scores), cache: { scores } };
  }

  reference(start: Point<Cache>, gradientNorm: number): Promise<Reference> {
    return Promise.resolve({ norm: gradientNorm, floor: GRADIENT_NOISE * Math.sqrt(start.value) });
  }

  /** The intercept and the weights that z stands for, in the user's units. */
  async weightsOf(z: DistVec): Promise<DistVec> {
    const { data, coordinates } = this.problem;
    const [intercept] = await data.intercepts(z, coordinates);
    const isIntercept = interceptMask(data);
    return z.filledWith(0).plus(isIntercept.select(intercept, z.times(coordinates.factors)));
  }

  private terms(scores: DistVec) {
    const { loss, targets, rowWeights } = this.problem;
    return { loss, targets: targets.toValue(), weights: rowWeights.toValue(), scores: scores.toValue() };
  }

  private async meanLoss(scores: DistVec, direction: DistVec | null, step: number): Promise<Float64Array> {
    const { data, totalWeight } = this.problem;
    const message = {
      type: 'trial',
      terms: this.terms(scores),
      direction: direction?.toValue() ?? null,
      step,
    } as const;
    return (await data.job.fold<TrialMessage>(data.examples, message)).map((total) => total / totalWeight);
  }

  private async penaltyAlong(x: DistVec, direction: DistVec): Promise<number[]> {
    const { coordinates, l2 } = this.problem;
    if (l2 === 0) return [0, 0, 0];
    const [w, d] = [x.times(coordinates.penalised), direction.times(coordinates.penalised)];
    return (
      await DistVec.dots([
        [w, w],
        [w, d],
        [d, d],
      ])
    ).map((product) => l2 * product);
  }

  private gradientAt(x: DistVec, scores: DistVec): DistVec {
    const { data, coordinates, totalWeight, l2 } = this.problem;
    const slopes = data.job.define<Derivative>(data.examples, {
      type: 'derivative',
      terms: this.terms(scores),
      order: 1,
    });
    const ofLoss = data.pullBack(data.overExamples(slopes), coordinates);
    const { penalised } = coordinates;
    return x
      .times(penalised)
      .times(penalised)
      .times(l2)
      .plus(ofLoss.times(1 / totalWeight))
      .persist();
  }
}
