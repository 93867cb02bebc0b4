import { TRAIN_OPTIONS, trainTo, type TrainOptions } from '../jobs/train.js';
import { TUNE_OPTIONS, tuneTo, type TuneOptions } from '../jobs/tune.js';
import { optionsIn } from '../options/check.js';
import { JOB_FLAGS, type JobFlags } from './flags.js';
import { suggestNext } from './next-step.js';
import { withJob } from './session.js';
import type { Subcommand } from './subcommand.js';
import { printSummary } from './summary.js';

const DATA = { '<data...>': 'tables (CSV, TSV, Parquet, JSON Lines, .xlsx, .npy) or LIBSVM files' };

const runWith = (fit: typeof tuneTo) => (flags: JobFlags & TrainOptions & TuneOptions, data: string[]) =>
  withJob(flags, async (cluster, run) => {
    const options = { ...optionsIn(flags, { ...TRAIN_OPTIONS, ...TUNE_OPTIONS }), ...run };
    const { summary } = await fit(cluster, data, options, flags.output ?? null);
    await printSummary(summary, flags.output, flags.json);
    if (!flags.json && !flags.quiet) suggestNext(summary, flags.output);
  });

export const trainCommand: Subcommand = {
  name: 'train',
  help: 'fit a model to data',
  arguments: DATA,
  options: { ...JOB_FLAGS, ...TRAIN_OPTIONS },
  run: runWith(trainTo),
};

export const tuneCommand: Subcommand = {
  name: 'tune',
  help: 'choose a penalty by cross-validation, and fit a model with it',
  arguments: DATA,
  options: { ...JOB_FLAGS, ...TUNE_OPTIONS },
  relatedOptions: TRAIN_OPTIONS,
  run: runWith(tuneTo),
};
