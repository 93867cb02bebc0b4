import type { Inference, ModelHeader } from '../../formats/model-layout.js';
import type { Problem } from '../../minimizer/state.js';
import type { StoppingRule } from '../../minimizer/stopping.js';
import type { Model } from '../../models/model.js';
import type { GridSize } from '../../data/grid.js';
import type { DataSource, RowSource } from '../../data/shards.js';
import type { SolverObjective } from '../../objectives/objective.js';
import type { DistVec } from '../../vector/dist-vec.js';
import type { TrainSettings } from './settings.js';
import type { Method } from './solver-choice.js';

/** What a training job reads. */
export interface TrainInputs {
  data: RowSource[];
  /** A file with a label for each row of a table that has none among its columns. */
  labels?: DataSource;
  /** Data for early stopping, and its labels if they are in a file of their own. */
  validation?: RowSource | DataSource[];
  validationLabels?: DataSource;
  /** A model, or the path of one, to start from. */
  init?: Model | string;
  /** One for each row. A job that has them cannot be resumed, since they live in its driver. */
  rowWeights?: ArrayLike<number>;
}

export interface DataFacts {
  grid: GridSize;
  size: { rows: number; features: number; nonzeros: number };
  /** Changes if any byte of the data does. */
  fingerprint: string;
  /** Products with the data or its transpose so far, in whole data sets. */
  passes(): number;
}

/** Data and settings, turned into something to minimize. */
export interface Formulation extends DataFacts {
  problem: Omit<Problem, 'solver' | 'shouldStop'>;
  /** The settings, if it has filled in defaults of its own. */
  settings?: TrainSettings;
  /** How much of a given step makes a step of 1 in the solver's coordinates. The default is 1. */
  stepUnit?: number;
  method: Method;
  /** A rule of its own for a normal end. */
  isDone?: StoppingRule;
  /** Under rotation: the true objective on each batch, and that batch's share. */
  terms?: [share: number, objective: SolverObjective][];
  header: ModelHeader;
  /** For the summary of a ranking job. */
  counts?: { users: number; items: number; skippedUsers: number };
  /** For a ranking model: each user's items in turn. */
  itemLists?: () => AsyncIterable<Uint32Array>;
  /** The model that a point stands for. */
  weightsOf(x: DistVec): Promise<DistVec>;
  /** If they were asked for. The weights that come back take the place of those given. */
  standardErrors?: (x: DistVec, weights: DistVec) => Promise<{ inference: Inference; weights: Float64Array }>;
}

/** What a loss on pairs adds to their table. `record` is the settings that its model keeps. */
export type PairMethod = Omit<Formulation, 'header' | 'size' | 'fingerprint' | 'counts' | 'itemLists'> & {
  record: ModelHeader['settings'];
  skippedUsers: number;
};
