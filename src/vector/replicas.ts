import type { Combine, Replicate } from '../../actors/block/replicas.js';
import type { Value } from '../runtime/driver/lineage.js';
import { DistVec } from './dist-vec.js';
import { blocksOf, shapeOf, type Layout } from './layout.js';

/** Whole copies of vectors of one layout, one in each partition's own actor. Copies are in f64. */
export class Replicas {
  readonly layout: Layout;
  readonly group: string;

  constructor(
    private readonly like: DistVec,
    copies: number,
  ) {
    this.layout = {
      ...like.layout,
      role: 'partitions',
      length: copies * like.length,
      blocks: copies,
      precision: 'f64',
    };
    this.group = blocksOf(this.layout);
  }

  of(value: Value): DistVec {
    return DistVec.of(this.like.job, this.layout, value);
  }

  replicate(x: DistVec): DistVec {
    return this.of(
      x.job.define<Replicate>(this.group, {
        type: 'replicate',
        vector: x.toValue(),
        blocks: x.layout.blocks,
      }),
    );
  }

  /** Σ weights[i] · copy i */
  combine(replicated: DistVec, weights: number[]): DistVec {
    const { job } = replicated;
    const layout: Layout = { ...this.like.layout, precision: 'f64' };
    const message = {
      type: 'combine',
      shape: shapeOf(layout),
      replicated: replicated.toValue(),
      copies: this.group,
      weights,
    } as const;
    return DistVec.of(job, layout, job.define<Combine>(blocksOf(layout), message));
  }
}
