import type { Derivative, Trial } from '../../actors/examples/loss.js';
import type { LossSpec } from '../../actors/examples/row-loss.js';
import type { DistVec } from '../vector/dist-vec.js';
import { rowDots } from '../vector/stacks.js';
import type { Dataset } from './data/dataset.js';
import type { LossName } from './losses.js';
import type { Roughness } from './objective.js';

export const lossSpec = (name: LossName, quantile = 0.5): LossSpec => ({
  name,
  isUsers: false,
  quantile,
  smoothing: 0,
});

/** Rows on the grid, with their targets and weights. */
export interface Batch {
  data: Dataset;
  targets: DistVec;
  rowWeights: DistVec;
  totalWeight: number;
  /** For each row, the factor of its weight that comes from its class. */
  classWeights?: DistVec;
}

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
  constructor(
    readonly batch: Batch,
    readonly loss: LossSpec,
  ) {}

  /** The mean loss at scores + step · direction, and its derivative in the step. */
  async mean(scores: DistVec, direction: DistVec | null = null, step = 0): Promise<Float64Array> {
    const { data, totalWeight } = this.batch;
    const message = {
      type: 'trial',
      terms: this.terms(scores),
      direction: direction?.toValue() ?? null,
      step,
    } as const;
    return (await data.job.fold<Trial>(data.examples, message)).map((total) => total / totalWeight);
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

  /** The loss's Hessian in the scores, as a function of a change in them, and for a single score its diagonal. */
  curvatureAt(scores: DistVec): { times(change: DistVec): DistVec; diagonal: DistVec | null } {
    const curvatures = this.derivative(scores, 2).persist();
    if (this.loss.name !== 'softmax' || this.loss.isUsers) {
      return {
        times: (change) => change.times(curvatures),
        diagonal: scores.stride === 1 ? curvatures : null,
      };
    }
    // diag(c) − c cᵀ / Σ c, for c = ω p Σ t
    const totals = rowDots(curvatures, null).atLeast(Number.MIN_VALUE).persist();
    return {
      times: (change) => change.minus(rowDots(change, curvatures).dividedBy(totals)).times(curvatures),
      diagonal: null,
    };
  }

  get isKinked(): boolean {
    return this.loss.smoothing > 0;
  }

  /** The rounded loss is u r − smoothing · u² / 2 for the residual r, and u is a point of the dual problem. */
  async roughness(scores: DistVec): Promise<Roughness> {
    const { targets, totalWeight } = this.batch;
    const sharp = new BatchLoss(this.batch, { ...this.loss, smoothing: 0 });
    const [[exact], [rounded], dual] = await Promise.all([
      sharp.mean(scores),
      this.mean(scores),
      this.derivative(scores, 1).dot(scores.minus(targets)),
    ]);
    return { excess: exact - rounded, gap: exact - dual / totalWeight };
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
