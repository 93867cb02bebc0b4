import type { Derivative, Trial } from '../../actors/examples/loss.js';
import type { LossSpec } from '../../actors/examples/row-loss.js';
import type { DistVec } from '../vector/dist-vec.js';
import type { Dataset } from './data/dataset.js';

/** Rows on the grid, with their targets and weights. */
export interface Batch {
  data: Dataset;
  targets: DistVec;
  rowWeights: DistVec;
  totalWeight: number;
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
