import type { GeneratedData } from '../../data/generated.js';
import type { RegularizationPath } from '../tuning/settings.js';
import type { TrainSettings } from './settings.js';

/** What `resume` needs to know of a training job. A null path stands for something that was in memory. */
export interface TrainTask {
  paths: (string | GeneratedData | null)[];
  validation?: string | null | (string | GeneratedData | null)[];
  labels?: string | null;
  validationLabels?: string | null;
  init?: string | null;
  rowWeights?: null;
  settings: TrainSettings;
  /** Of `tune`. */
  path?: RegularizationPath;
  output: string | null;
}

export const sourcesOf = ({ paths, labels, validation = [], validationLabels }: TrainTask) =>
  [paths, labels, validation, validationLabels].flat().filter((source) => source !== undefined);
export const filesOf = (task: TrainTask) => sourcesOf(task).filter((path) => typeof path === 'string');
