import type { Command } from 'commander';
import { NOT_FOR_TUNING, tuneTo } from '../jobs/tune.js';
import { METRICS, PENALTIES, type PathSettings } from '../jobs/tuning/settings.js';
import { addJobFlags, number } from './flags.js';
import { suggestNext } from './next-step.js';
import { withJob } from './session.js';
import { printSummary } from './summary.js';
import { addTrainingFlags, choice, optionsFrom, type TrainFlags } from './train.js';

const numbers = (text: string, earlier: number[] = []) => [...earlier, ...text.split(',').map(number)];

export function addTune(program: Command): void {
  const command = program
    .command('tune')
    .description('choose a penalty by cross-validation, and fit a model with it');
  addTrainingFlags(command)
    .optionsGroup('Held-out rows:')
    .option('--folds <k>', 'default: 5', number)
    .option('--holdout <F>', 'in place of folds, hold this share of the rows out once', number)
    .optionsGroup('Path:')
    .addOption(choice('--penalty <penalty>', 'the one to choose (default: c)', PENALTIES))
    .option('--values <list>', 'to try, such as 0.1,1,10 (default: a range found from the data)', numbers)
    .option('--steps <n>', 'values in that range (default: 20 or more)', number)
    .addOption(choice('--metric <metric>', 'that decides (default: loss)', METRICS))
    .option('--one-standard-error', 'take the strongest penalty that is this close to the best');
  // They stay, hidden, so that one who gives them learns why they do not apply.
  for (const option of command.options)
    if (NOT_FOR_TUNING.some((name) => name === option.attributeName())) option.hideHelp();

  addJobFlags(command, false).action((data: string[], flags: TrainFlags & PathSettings) =>
    withJob(flags, async (cluster, run) => {
      const { penalty, values, steps, metric, oneStandardError, output } = flags;
      const options = { ...optionsFrom(flags), penalty, values, steps, metric, oneStandardError, ...run };
      const { summary } = await tuneTo(cluster, data, options, output ?? null);
      await printSummary(summary, output, flags.json);
      if (!flags.json && !flags.quiet) suggestNext(summary, output);
    }),
  );
}
