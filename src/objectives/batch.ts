import type { Derivative, Mismatch, TrialLoss } from '../../actors/examples/loss.js';
import type { LossSpec } from '../../actors/examples/row-loss.js';
import { LOSS_PARAMETERS, LOSSES, type LossName, type LossParameters } from '../losses/index.js';
import type { LossDual, Loss, Rows } from '../losses/loss.js';
import type { DistVec } from '../vector/dist-vec.js';
import { rowDots } from '../vector/stacks.js';
import type { Dataset } from '../data/dataset.js';
import type { Roughness } from './point.js';

export function lossSpec(name: string, settings: LossParameters = {}): LossSpec {
  const own = LOSS_PARAMETERS.find(({ loss }) => loss === name);
  const parameter = own ? (settings[own.name] ?? own.usual) : 0;
  return { name, isUsers: false, parameter, smoothing: 0, scale: 1 };
}

/** Rows on the grid, with their targets and weights. */
export interface Batch {
  data: Dataset;
  targets: DistVec;
  rowWeights: DistVec;
  totalWeight: number;
  /** For each row, the factor of its weight that comes from its class. */
  classWeights?: DistVec;
  /** The same for its offset, and the total weight as a multiple of what it is without those factors. */
  exposure?: { factors: DistVec; scale: number };
}

/** As the user gave it. */
export const givenWeightOf = ({ totalWeight, exposure }: Batch) => totalWeight / (exposure?.scale ?? 1);

/** The batches' terms added up and divided by their total weight, persisted. Batches that take turns are worked on one by one. */
export async function meanOver(batches: Batch[], term: (batch: Batch) => DistVec): Promise<DistVec> {
  const { job, turns } = batches[0].data;
  let sum = term(batches[0]);
  for (const batch of batches.slice(1)) {
    if (turns) {
      sum = sum.persist();
      await job.sync();
      job.unpersist(sum.toValue());
    }
    sum = sum.plus(term(batch));
  }
  const mean = sum.dividedBy(batches.reduce((total, batch) => total + batch.totalWeight, 0)).persist();
  if (turns) await job.sync();
  return mean;
}

/** The loss of a batch as a function of its scores. */
export class BatchLoss {
  readonly loss: LossSpec;

  constructor(
    readonly batch: Batch,
    loss: LossSpec,
  ) {
    this.loss = { ...loss, scale: batch.exposure?.scale ?? 1 };
  }

  /** The mean loss at scores + step · direction, and its derivative in the step. */
  async mean(scores: DistVec, direction: DistVec | null = null, step = 0): Promise<Float64Array> {
    const { data, totalWeight } = this.batch;
    const message = {
      type: 'trial',
      terms: this.terms(scores),
      direction: direction?.toValue() ?? null,
      step,
    } as const;
    return (await data.job.fold<TrialLoss>(data.examples, message)).map((total) => total / totalWeight);
  }

  /** Each row's derivative in its scores, times its weight. */
  derivative(scores: DistVec, order: 1 | 2): DistVec {
    const { data } = this.batch;
    const value = data.job.define<Derivative>(data.examples, {
      type: 'derivative',
      terms: this.terms(scores),
      order,
    });
    return data.overExamples(value, scores.stride);
  }

  /** About twice the mean of `dualGaps`, in a fraction of the time. It is infinite unless every slope is near its own. */
  async mismatch(slopes: DistVec, scores: DistVec): Promise<number> {
    const { data, totalWeight } = this.batch;
    const message = { type: 'mismatch', terms: this.terms(scores), expected: slopes.toValue() } as const;
    return (await data.job.fold<Mismatch>(data.examples, message))[0] / totalWeight;
  }

  /** One of ours. */
  get known(): Loss | undefined {
    return this.loss.isUsers ? undefined : LOSSES[this.loss.name as LossName];
  }

  /** What the Hessian in the scores is made of, persisted. Where a user's loss is concave, it counts as flat. */
  curvaturesAt(scores: DistVec): DistVec {
    const curvatures = this.derivative(scores, 2);
    return (this.known ? curvatures : curvatures.atLeast(0)).persist();
  }

  /** The Hessian in the scores, as a function of a change in them. */
  hessianFrom(curvatures: DistVec): (change: DistVec) => DistVec {
    if (!this.known?.couplesScores) return (change) => change.times(curvatures);
    // diag(c) − c cᵀ / Σ c. A class that is nearly certain would cancel itself, so changes are taken from its own.
    const totals = rowDots(curvatures, null).atLeast(Number.MIN_VALUE).persist();
    const isTop = totals.times(0.75).lessThan(curvatures).persist();
    return (change) => {
      const relative = change.minus(rowDots(change, isTop)).fixed();
      return relative.minus(rowDots(relative, curvatures).dividedBy(totals)).times(curvatures);
    };
  }

  get isKinked(): boolean {
    return this.loss.smoothing > 0;
  }

  /** What the functions of a loss's dual read. The curvatures are computed only if they are used. */
  rowsAt(scores: DistVec): Rows<DistVec> {
    const { targets, rowWeights } = this.batch;
    return { targets, scores, weights: rowWeights, curvatures: this.derivative(scores, 2) };
  }

  /** Each score's share of the duality gap, for weighted slopes in the dual's range. */
  dualGaps(dual: LossDual, slopes: DistVec, scores: DistVec): DistVec {
    return this.batch.rowWeights.select(dual.gap(slopes, this.rowsAt(scores), this.loss), 0);
  }

  /** The slopes of the rounded loss are a point of the true loss's dual. */
  async roughness(scores: DistVec): Promise<Roughness> {
    const sharp = new BatchLoss(this.batch, { ...this.loss, smoothing: 0 });
    const [[exact], [rounded], error] = await Promise.all([
      sharp.mean(scores),
      this.mean(scores),
      this.dualGaps(this.known?.dual as LossDual, this.derivative(scores, 1), scores).aggregate('sum'),
    ]);
    return { excess: exact - rounded, error: error / this.batch.totalWeight };
  }

  /** For each seed whose Bernoulli sample of the rows has any weight, the loss on that sample. */
  async samples(seeds: number[], fraction: number): Promise<BatchLoss[]> {
    const { data, rowWeights } = this.batch;
    const drawn = seeds.map((seed) =>
      data.exampleSpace.random({ seed }).lessThan(fraction).times(rowWeights),
    );
    const totals = await Promise.all(drawn.map((weights) => weights.aggregate('sum')));
    return drawn.flatMap((weights, i) =>
      totals[i] > 0
        ? new BatchLoss({ ...this.batch, rowWeights: weights.fixed(), totalWeight: totals[i] }, this.loss)
        : [],
    );
  }

  private terms(scores: DistVec) {
    const { targets, rowWeights } = this.batch;
    return {
      loss: this.loss,
      targets: targets.toValue(),
      weights: rowWeights.toValue(),
      scores: scores.toValue(),
    };
  }
}
