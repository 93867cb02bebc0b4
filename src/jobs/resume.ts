import type { Cluster } from '../cluster/cluster.js';
import { InputError } from '../errors.js';
import type { Output } from '../models/deliver.js';
import type { Model } from '../models/model.js';
import { pick, type Declarations } from '../options/declaration.js';
import { unchecked } from '../options/kinds.js';
import { RUN_OPTIONS, STORE_OPTIONS, type RunOptions, type StoreOptions } from './run-options.js';
import { runSavedJob, type Session } from './stored-job.js';
import type { Summary } from './summary.js';
import { resumeTraining } from './train.js';
import type { TrainTask } from './training/task.js';
import type { TransportTask } from './transport/task.js';
import { resumeTransport, type TransportResult } from './transport/transport.js';

export interface ResumeOptions extends RunOptions, Pick<StoreOptions, 'resume'> {
  /** The model file. */
  output?: string;
}

export const RESUME_OPTIONS = {
  output: {
    kind: unchecked<string>('a path'),
    flag: '-o, --output <model>',
    help: 'where to save the model',
    defaultWords: 'where the job would have',
  },
  ...pick(STORE_OPTIONS, 'resume'),
  ...RUN_OPTIONS,
} satisfies Declarations<Omit<ResumeOptions, 'onRecord'>>;

export interface Resumed extends Omit<TransportResult, 'summary'> {
  /** Null for a kind of job that makes no model. */
  model: Model | null;
  summary: Summary;
}

/** Finishes the job in a store from its newest whole checkpoint, with the result that it would have had. */
export function resume(cluster: Cluster, store: string, options: ResumeOptions = {}): Promise<Resumed> {
  return resumeTo(cluster, store, options, options.output);
}

export function resumeTo(
  cluster: Cluster,
  store: string,
  options: ResumeOptions,
  output: Output,
): Promise<Resumed> {
  return runSavedJob(cluster, store, options, (session): Promise<Resumed> => {
    const { kind } = session.saved;
    if (kind === 'train' || kind === 'train-held-out')
      return resumeTraining(session as Session<TrainTask>, output, options.signal);
    if (kind === 'transport') {
      return resumeTransport(session as Session<TransportTask>, options.signal).then((result) => ({
        ...result,
        model: null,
      }));
    }
    throw new InputError(`${store} holds a job of the kind ${kind}, which needs a later release of thalweg`);
  });
}
