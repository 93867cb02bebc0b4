import { Option, type Command } from 'commander';
import { SETTING_NAMES, SOLVER_NAMES, type TrainSettings } from '../jobs/train-options.js';
import { trainTo } from '../jobs/train.js';
import { SEARCH_NAMES } from '../minimizer/solvers/lbfgs.js';
import { LOSS_NAMES } from '../objectives/losses.js';
import { addJobFlags, number, type JobFlags } from './flags.js';
import { withCluster } from './session.js';
import { printSummary } from './summary.js';

export function addTrain(program: Command): void {
  const command = program
    .command('train')
    .description('fit a model to data')
    .argument('<data...>', 'LIBSVM files')
    .option('-o, --output <model>', 'where to save the model')
    .optionsGroup('Problem:')
    .addOption(new Option('--loss <loss>', 'by default, chosen from the labels').choices(LOSS_NAMES))
    .option('-c <C>', "LIBLINEAR's C, which means l2 = 1/(C·rows) (default: 1)", number)
    .option('--l2 <L>', 'the penalty (L/2)·‖w‖²', number)
    .option('--no-intercept', 'fit no intercept')
    .option('--standardize', 'penalise the weights of standardised features')
    .optionsGroup('Solver:')
    .addOption(new Option('--solver <solver>', 'default: auto').choices(SOLVER_NAMES))
    .option('--tolerance <T>', 'on the relative norm of the gradient (default: 1e-6, or 1e-4 in f32)', number)
    .option('--max-iterations <n>', 'default: 1000', number)
    .option('--pairs <n>', 'curvature pairs that L-BFGS keeps (default: 10)', number)
    .addOption(new Option('--line-search <search>', 'default: wolfe').choices(SEARCH_NAMES))
    .option('--seed <n>', 'for whatever is random (default: 0)', number)
    .addOption(new Option('--precision <precision>', 'default: f64').choices(['f64', 'f32']));

  addJobFlags(command, false).action((data: string[], flags: JobFlags & TrainSettings) =>
    withCluster(flags, async (cluster, signal) => {
      const { store, checkpointEvery, speculation, output } = flags;
      const settings = Object.fromEntries(SETTING_NAMES.map((name) => [name, flags[name]]));
      const { summary } = await trainTo(
        cluster,
        data,
        { ...settings, store, checkpointEvery, speculation, signal },
        output ?? null,
      );
      await printSummary(summary, output, flags.json);
    }),
  );
}
