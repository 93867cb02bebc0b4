import { InputError } from '../../errors.js';
import type { Batch } from '../../objectives/batch.js';
import { Dataset } from '../../data/dataset.js';
import type { Arrangement } from '../../data/grid.js';
import {
  readShards,
  requireDomain,
  requireLabelledRows,
  requireOneLabelARow,
  type DataSource,
  type Purpose,
  type RowSource,
} from '../../data/shards.js';
import type { Job } from '../../runtime/driver/job.js';
import { weighBatches } from './batches.js';
import type { LearningTask } from './labels.js';

export interface Validation {
  batch: Batch;
  fingerprint: string;
}

/** Held-out rows on the training data's grid, each of weight 1 unless their weights are wanted. */
export async function loadValidation(
  job: Job,
  data: RowSource | DataSource[],
  arrangement: Arrangement,
  goal: LearningTask,
  purpose: Purpose,
): Promise<Validation> {
  const shards = await readShards(job, [data].flat(), purpose);
  requireLabelledRows(shards);
  const { classes } = goal;
  if (goal.outputs === 1) requireOneLabelARow(shards);
  if (classes && !shards.distinctLabels?.every((label) => classes.includes(label))) {
    throw new InputError(`${shards.name} has labels that are not among the training data's classes`);
  }
  await requireDomain(shards, goal.spec.name, goal.traits);
  const [held] = Dataset.batchesOf(job, shards, arrangement);
  const [batch] = await weighBatches([held], goal, { rowWeights: held.weights && [held.weights] });
  return { batch, fingerprint: shards.fingerprint };
}
