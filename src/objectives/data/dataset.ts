import type { Lift, Lower, Offset, Variance } from '../../../actors/block/weights.js';
import type { HoldBatch } from '../../../actors/cell/hold-batch.js';
import type { Labels, Score } from '../../../actors/examples/partition.js';
import type { Grid } from '../../../actors/schemas.js';
import type { Precision } from '../../kernels/kernels.js';
import type { Job } from '../../runtime/driver/job.js';
import type { Draft, Value } from '../../runtime/driver/lineage.js';
import { groupName } from '../../runtime/group.js';
import { DistVec } from '../../vector/dist-vec.js';
import { blocksOf, type Layout } from '../../vector/layout.js';
import { VectorSpace } from '../../vector/space.js';
import type { GridSize } from './grid.js';
import type { Shards } from './shards.js';

/** How a vector z over the features becomes a model: w = factors ⊙ z, with the intercept shifts · w. */
export interface Scaling {
  factors: DistVec;
  shifts: DistVec;
}

export interface Arrangement {
  grid: GridSize;
  /** The index of the first feature. Indices outside the `features` from there are left out. */
  base: number;
  features: number;
  precision: Precision;
}

/**
 * Data on a grid of cells, as a linear map from vectors over the features to vectors over the examples.
 * Position 0 of a vector over the features belongs to the intercept, and has no entries in the data.
 */
export class Dataset {
  readonly featureLayout: Layout;
  readonly exampleLayout: Layout;
  /** The group of examples actors. */
  readonly examples: string;
  readonly labels: DistVec;
  private readonly grid: Draft<Grid>;

  /** Takes over from the shards, which let go of their rows as the cells take them. */
  constructor(
    readonly job: Job,
    shards: Shards,
    { grid: [partitions, blocks], base, features, precision }: Arrangement,
  ) {
    const length = features + 1;
    this.featureLayout = { role: 'features', length, blocks, stride: 1, precision: 'f64' };
    this.exampleLayout = {
      role: 'examples',
      length: shards.rows,
      blocks: partitions,
      stride: 1,
      precision: 'f64',
    };
    this.examples = groupName('examples', 'data', partitions);
    // A host's cells should share whichever is larger: their weights, or their scores.
    const cells = groupName(
      'cell',
      'data',
      partitions,
      blocks,
      length / blocks > shards.rows / partitions && blocks > 1,
    );
    const { value, group, firstRows } = shards;
    const deal = { shards: value, group, firstRows, partitions, batches: 1, batch: 0, readers: blocks + 1 };
    const matrix = job.persist(
      job.define<HoldBatch>(cells, { type: 'hold-batch', deal, length, base, precision }),
    );
    this.grid = { matrix, cells, blocks: blocksOf(this.featureLayout) };
    this.labels = this.overExamples(job.define<Labels>(this.examples, { type: 'labels', deal })).persist();
    job.unpersist(value);
  }

  get featureSpace(): VectorSpace {
    return new VectorSpace(this.job, this.featureLayout);
  }

  overExamples(value: Value, stride = 1): DistVec {
    return DistVec.of(this.job, { ...this.exampleLayout, stride }, value);
  }

  /** Xw + b for the model that z stands for. */
  scores(z: DistVec, scaling: Scaling): DistVec {
    const { stride } = z;
    const message = { type: 'score', grid: this.grid, lifted: this.lift(z, scaling), stride } as const;
    return this.overExamples(this.job.define<Score>(this.examples, message), stride);
  }

  /** The transpose of `scores`. */
  pullBack(rows: DistVec, scaling: Scaling): DistVec {
    const { stride } = rows;
    const message = {
      type: 'lower',
      grid: this.grid,
      rows: rows.toValue(),
      stride,
      ...valuesOf(scaling),
    } as const;
    return DistVec.of(
      this.job,
      { ...this.featureLayout, stride },
      this.job.define<Lower>(this.grid.blocks, message),
    );
  }

  /** The intercept, for each place in the stack, of the model that z stands for. */
  intercepts(z: DistVec, scaling: Scaling): Promise<Float64Array> {
    return this.job.fold<Offset>(this.grid.blocks, {
      type: 'offset',
      lifted: this.lift(z, scaling),
      stride: z.stride,
    });
  }

  /** Each feature's mean and variance under the row weights, persisted. */
  moments(rowWeights: DistVec, totalWeight: number): { means: DistVec; variances: DistVec } {
    const shifts = this.featureSpace.zeros();
    const plain = {
      factors: DistVec.of(this.job, this.featureLayout, shifts.filledWith(1).toValue()),
      shifts,
    };
    const means = this.pullBack(rowWeights, plain).dividedBy(totalWeight).persist();
    const message = {
      type: 'variance',
      grid: this.grid,
      rowWeights: rowWeights.toValue(),
      means: this.lift(means, plain),
    } as const;
    const variances = DistVec.of(
      this.job,
      this.featureLayout,
      this.job.define<Variance>(this.grid.blocks, message),
    );
    return { means, variances: variances.persist() };
  }

  private lift(z: DistVec, scaling: Scaling): Value {
    return this.job.define<Lift>(this.grid.blocks, {
      type: 'lift',
      vector: z.toValue(),
      stride: z.stride,
      ...valuesOf(scaling),
    });
  }
}

const valuesOf = ({ factors, shifts }: Scaling) => ({ factors: factors.toValue(), shifts: shifts.toValue() });

/** 1 at the intercept's position, and 0 at the features'. */
export const interceptMask = (data: Dataset) => data.featureSpace.zeros().indices().equalTo(0);
