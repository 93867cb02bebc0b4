import type { Lift, Lower, FindIntercept, Variance } from '../../actors/block/weights.js';
import type { WholeRows } from '../../actors/cell/gram.js';
import type { HoldBatch } from '../../actors/cell/hold-batch.js';
import type { Square } from '../../actors/cell/layouts.js';
import type { FindOrigins, Shift } from '../../actors/cell/origins.js';
import type { Scores } from '../../actors/cell/products.js';
import type { ClassTargets } from '../../actors/examples/classes.js';
import type { Labels, Score, RowNumbers } from '../../actors/examples/partition.js';
import type { MakeTile } from '../../actors/generated/tiles.js';
import type { Grid } from '../../actors/schemas.js';
import type { Deal } from '../../actors/shard/deal.js';
import type { Precision } from '../kernels/kernels.js';
import type { Job } from '../runtime/driver/job.js';
import type { Draft, Value } from '../runtime/driver/lineage.js';
import { groupName, groupNamed, rangeOf } from '../runtime/group.js';
import { DistVec } from '../vector/dist-vec.js';
import { blocksOf, type Layout } from '../vector/layout.js';
import { VectorSpace } from '../vector/space.js';
import { keepsColumnsTogether, type Arrangement } from './grid.js';
import type { Dealt } from './parsed.js';
import { isTooLargeToKeep, Turns } from './turns.js';

/** A run of this many entries takes longer to read than to find. */
const LONG_RUN = 16;
const LEAST_NARROWED = 1 << 11;

/** How a vector z over the features becomes a model: w = factors ⊙ z, with the intercept shifts · w. */
export interface Scaling {
  factors: DistVec;
  shifts: DistVec;
}

/** Some of the rows: those whose weight is not 0. */
export interface RowSample {
  weights: DistVec;
  fraction: number;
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
  /** Each row's first label. */
  readonly labels: DistVec;
  /** Each row's weight, if the data has a column of them. */
  readonly weights?: DistVec;
  /** What is added to each score. */
  readonly offsets?: DistVec;
  private readonly labelLists: Draft<Deal> | null;
  /** The entries that a tile has of a row. */
  private readonly meanRun: number;
  private squares?: Dataset;
  private joined?: Pick<Draft<Grid>, 'matrix' | 'cells'>;
  private marks?: Value;
  /** The forms of the matrix that are kept during this batch's turn. */
  private readonly forms: Value[] = [];
  /** The rows of the data that are in each partition. */
  private readonly rowRanges: [start: number, end: number][];
  grid: Draft<Grid>;
  /** Products with the matrix or its transpose that have been asked for. One on a sample counts as its share. */
  passes = 0;

  /** Deals the shards out into batches. The shards let go of their rows as the cells take them. */
  static batchesOf(job: Job, shards: Dealt, arrangement: Arrangement, batches = 1): Dataset[] {
    const turns = batches > 1 && isTooLargeToKeep(job, shards, arrangement) ? new Turns(job) : undefined;
    const all = Array.from(
      { length: batches },
      (_, batch) => new Dataset(job, shards, arrangement, batch, batches, turns),
    );
    job.unpersist(shards.value);
    return all;
  }

  private constructor(
    readonly job: Job,
    shards: Dealt,
    { grid: [partitions, columns], blocks, base, features, precision, stacked }: Arrangement,
    batch: number,
    batches: number,
    /** If only one batch is in memory at a time. */
    readonly turns?: Turns,
  ) {
    const length = features + 1;
    this.meanRun = (shards.nonzeros ?? 0) / shards.rows / columns;
    const rangeAt = (partition: number) =>
      rangeOf(shards.rows, partitions * batches, partition * batches + batch);
    this.rowRanges = Array.from({ length: partitions }, (_, partition) => rangeAt(partition));
    const rows = this.rowRanges.reduce((sum, [start, end]) => sum + end - start, 0);
    this.featureLayout = { role: 'features', length, blocks, stride: 1, precision: 'f64' };
    this.exampleLayout = { role: 'examples', length: rows, blocks: partitions, stride: 1, precision: 'f64' };
    this.examples = groupName('examples', 'data', partitions);
    const byColumn = keepsColumnsTogether([partitions, columns], rows, length);
    const cells = groupName('cell', 'data', partitions, columns, byColumn);
    const { value, group, firstRows, generator } = shards;
    const hasOffsets = shards.table?.offsets !== undefined;
    const deal = {
      shards: value,
      group,
      firstRows,
      partitions,
      batches,
      batch,
      readers:
        (generator ? 0 : columns) +
        (shards.severalLabelsAt || shards.isWeighted ? 2 : 1) +
        Number(hasOffsets),
    };
    this.labelLists = shards.severalLabelsAt ? deal : null;
    const shape = {
      length,
      blocks,
      base,
      precision,
      stacked,
      fills: job.checkpointStore.format >= 4,
    };
    const matrix = generator
      ? job.define<MakeTile>(cells, {
          type: 'make-tile',
          generator,
          shape,
          shards: value,
          rows: shards.rows,
          nonzeros: shards.nonzeros ?? 0,
          batches,
          batch,
        })
      : job.define<HoldBatch>(cells, { type: 'hold-batch', deal, ...shape });
    this.keep(matrix);
    const { examples } = this;
    this.grid = {
      matrix,
      cells,
      blocks: blocksOf(this.featureLayout),
      length,
      examples,
      rows,
      weightsIn: 'f64',
      scoresIn: 'f64',
    };
    this.labels = this.overExamples(job.define<Labels>(this.examples, { type: 'labels', deal })).persist();
    const numbersOf = (of: RowNumbers['of']) =>
      this.overExamples(job.define<RowNumbers>(examples, { type: 'numbers', of, deal })).persist();
    if (shards.isWeighted) this.weights = numbersOf('weights');
    if (hasOffsets) this.offsets = numbersOf('offsets');
  }

  withOffsets(scores: DistVec): DistVec {
    return this.offsets ? scores.plus(this.offsets) : scores;
  }

  /** Keeps a form of the matrix for good, or for each of this batch's turns. */
  keep(matrix: Value): void {
    if (this.turns) this.forms.push(matrix);
    else this.job.persist(matrix);
  }

  /** This batch's share of some numbers, of which there is one for each row of the data. */
  fromRows(numbers: ArrayLike<number>): DistVec {
    const own = new Float64Array(this.exampleLayout.length);
    let at = 0;
    for (const [start, end] of this.rowRanges)
      for (let row = start; row < end; row++) own[at++] = numbers[row];
    return this.exampleSpace.from(own);
  }

  /** For each row and class, the weight of that label in that row. The classes are the same at every call. */
  classTargets(classes: number[]): DistVec {
    const message = {
      type: 'class-targets',
      labels: this.labels.toValue(),
      classes,
      lists: this.labelLists,
    } as const;
    this.marks ??= this.job.define<ClassTargets>(this.examples, message);
    return this.overExamples(this.marks, classes.length);
  }

  /** For each feature, a typical value if that is far from 0 for its spread, and otherwise 0. */
  findOrigins(): DistVec {
    const { job, grid, featureLayout } = this;
    const message = { type: 'find-origins', grid } as const;
    return DistVec.of(job, featureLayout, job.define<FindOrigins>(grid.blocks, message));
  }

  /** From now on, each column is measured from its origin. */
  measureFrom(origins: DistVec, precision: Precision): void {
    const { matrix, cells } = this.grid;
    const message = { type: 'shift', grid: this.grid, origins: origins.toValue(), precision } as const;
    this.grid = { ...this.grid, matrix: this.job.define<Shift>(cells, message) };
    this.keep(this.grid.matrix);
    this.job.unpersist(matrix);
  }

  /** The matrix in tiles of whole rows. If features are split, that is a copy, which lasts as long as the job. */
  wholeRows(): Pick<Draft<Grid>, 'matrix' | 'cells'> {
    const { matrix, cells } = this.grid;
    const { length, blocks } = this.featureLayout;
    this.beginPass();
    if (groupNamed(cells).columns === 1) return { matrix, cells };
    if (this.joined) return this.joined;
    const column = groupName('cell', 'rows', this.exampleLayout.blocks);
    const copy = this.job.define<WholeRows>(column, { type: 'whole-rows', matrix, cells, length, blocks });
    if (!this.turns) this.job.lineage.hold(copy);
    return (this.joined = { matrix: copy, cells: column });
  }

  /** The matrix for work that takes rows in any order, and so pays for each piece of a row. */
  longRows(): Pick<Draft<Grid>, 'matrix' | 'cells'> {
    if (this.meanRun < LONG_RUN) return this.wholeRows();
    this.beginPass();
    return { matrix: this.grid.matrix, cells: this.grid.cells };
  }

  /** The same rows with each entry squared. */
  squared(): Dataset {
    const { matrix, cells } = this.grid;
    const grid = () => ({ ...this.grid, matrix: this.job.define<Square>(cells, { type: 'square', matrix }) });
    return (this.squares ??= Object.assign(Object.create(this) as Dataset, { grid: grid() }));
  }

  get exampleSpace(): VectorSpace {
    return new VectorSpace(this.job, this.exampleLayout);
  }

  get featureSpace(): VectorSpace {
    return new VectorSpace(this.job, this.featureLayout);
  }

  overExamples(value: Value, stride = 1): DistVec {
    return DistVec.of(this.job, { ...this.exampleLayout, stride }, value);
  }

  /** Xw + b for the model that z stands for, or with no scaling Xz. With a sample, only its rows are worked out. */
  scores(z: DistVec, scaling: Scaling | null, sample?: RowSample): DistVec {
    const { stride } = z;
    const mask = sample?.weights.toValue() ?? null;
    this.beginPass(sample);
    const grid = this.gridFor(z.precision, stride);
    const terms = { grid, lifted: this.lift(z, scaling), mask, stride };
    // A cell that has whole rows has their scores.
    const scores =
      groupNamed(grid.cells).columns === 1
        ? this.job.define<Scores>(grid.cells, { type: 'scores', ...terms, from: 0, to: 1 })
        : this.job.define<Score>(this.examples, { type: 'score', ...terms });
    return this.overExamples(scores, stride);
  }

  /** The transpose of `scores`, for a vector that will be kept in that precision. */
  pullBack(
    rows: DistVec,
    scaling: Scaling | null,
    sample?: RowSample,
    precision: Precision = 'f64',
  ): DistVec {
    this.beginPass(sample);
    const { stride } = rows;
    const message = {
      type: 'lower',
      grid: this.gridFor(precision, stride),
      rows: rows.toValue(),
      stride,
      scaling: scaling && valuesOf(scaling),
    } as const;
    return DistVec.of(
      this.job,
      { ...this.featureLayout, stride },
      this.job.define<Lower>(this.grid.blocks, message),
    );
  }

  /** The intercept, for each place in the stack, of the model that z stands for. */
  intercepts(z: DistVec, scaling: Scaling): Promise<Float64Array> {
    return this.job.fold<FindIntercept>(this.grid.blocks, {
      type: 'offset',
      lifted: this.lift(z, scaling),
      stride: z.stride,
    });
  }

  /** Each feature's Σ ω x. */
  weightedSums(rowWeights: DistVec): DistVec {
    return this.pullBack(rowWeights, null);
  }

  /** Each feature's Σ ω (x − centre)² / Σ ω. */
  spreadAbout(centres: DistVec, rowWeights: DistVec): DistVec {
    this.beginPass();
    const means = this.lift(centres, null);
    const message = { type: 'variance', grid: this.grid, rowWeights: rowWeights.toValue(), means } as const;
    return DistVec.of(this.job, this.featureLayout, this.job.define<Variance>(this.grid.blocks, message));
  }

  /** An f32 job sends f32, unless so little passes along a line of cells that its digits cost nothing. */
  private gridFor(precision: Precision, stride: number): Draft<Grid> {
    const { grid } = this;
    const { rows: partitions, columns } = groupNamed(grid.cells);
    const along = (cells: number, length: number) =>
      cells > 1 && length * stride >= LEAST_NARROWED ? precision : 'f64';
    return {
      ...grid,
      weightsIn: along(partitions, grid.length / columns),
      scoresIn: along(columns, grid.rows / partitions),
    };
  }

  private beginPass(sample?: RowSample): void {
    this.passes += sample?.fraction ?? 1;
    this.turns?.giveTo(this.forms);
  }

  private lift(z: DistVec, scaling: Scaling | null): Value {
    return this.job.define<Lift>(this.grid.blocks, {
      type: 'lift',
      vector: z.toValue(),
      stride: z.stride,
      scaling: scaling && valuesOf(scaling),
    });
  }
}

export const valuesOf = ({ factors, shifts }: Scaling) => ({
  factors: factors.toValue(),
  shifts: shifts.toValue(),
});

/** What vectors over a model's features are made from. */
export type Features = Pick<Dataset, 'job' | 'featureLayout' | 'featureSpace'>;

/** 1 at the intercept's position, and 0 at the features'. */
export const interceptMask = (data: Features) => data.featureSpace.zeros().indices().equalTo(0);
