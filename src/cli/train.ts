import { InvalidArgumentError, Option, type Command } from 'commander';
import { trainTo, type TrainOptions } from '../jobs/train.js';
import {
  SEARCH_BATCHES,
  SETTING_NAMES,
  SOLVER_CHOICES,
  WARM_UP_SOLVERS,
  type TrainSettings,
} from '../jobs/training/settings.js';
import { SEARCH_NAMES } from '../minimizer/solvers/options.js';
import { LOSS_NAMES, LOSS_PARAMETERS } from '../losses/index.js';
import { addJobFlags, encodingOption, number, type JobFlags } from './flags.js';
import { suggestNext } from './next-step.js';
import { withJob } from './session.js';
import { printSummary } from './summary.js';
import { addTableFlags } from './table-flags.js';

export type TrainFlags = JobFlags &
  TrainSettings &
  Partial<Record<'init' | 'labels' | 'validation' | 'validationLabels' | 'encoding', string>>;

export const choice = (flag: string, about: string, choices: readonly string[]) =>
  new Option(flag, about).choices(choices);

function classWeights(text: string): TrainSettings['classWeights'] {
  if (text === 'balanced') return text;
  const pairs = text.split(',').map((pair) => /^(.+)=([^=]+)$/.exec(pair));
  if (pairs.includes(null)) throw new InvalidArgumentError('Give balanced, or LABEL=WEIGHT,LABEL=WEIGHT.');
  return Object.fromEntries(pairs.map((pair) => [pair?.[1] ?? '', number(pair?.[2] ?? '')]));
}

const addProblemFlags = (command: Command) =>
  LOSS_PARAMETERS.reduce(
    (so, { name, loss, about, usual, followsSpread }) =>
      so.option(
        `--${name} <${name[0].toUpperCase()}>`,
        `of the ${loss} loss: ${about} (default: ${usual}${followsSpread ? " times the labels' spread" : ''})`,
        number,
      ),
    command.optionsGroup('Problem:'),
  )
    .addOption(
      choice(
        '--loss <loss>',
        'by default, chosen from the labels; als for a table of users and items',
        LOSS_NAMES,
      ),
    )
    .option(
      '--factors <K>',
      'the rank of a factorization machine (default: 0, 64 with als, 32 with bpr)',
      number,
    )
    .option('--confidence <α>', 'what a seen pair counts for in als (default: from the data)', number)
    .option('--negatives <N>', 'that bpr draws for each positive example (default: 1)', number)
    .option('--sampler <name>', 'a sampler of negatives that a --module exports')
    .option('--custom-loss <name>', 'a loss that a --module exports')
    .option('-c <C>', "LIBLINEAR's C, which means l2 = 1/(C·rows) (default: 1)", number)
    .option('--l1 <L>', 'the penalty L·‖w‖₁', number)
    .option('--l2 <L>', 'the penalty (L/2)·‖w‖²', number)
    .option('--lower <B>', 'a lower bound on the weights', number)
    .option('--upper <B>', 'an upper bound on the weights', number)
    .option('--class-weights <weights>', 'balanced, or LABEL=WEIGHT,...', classWeights)
    .option('--standard-errors', 'of the weights, with intervals and p-values')
    .option('--no-intercept', 'fit no intercept')
    .option('--standardize', 'penalise the weights of standardised features');

const addSolverFlags = (command: Command) =>
  command
    .optionsGroup('Solver:')
    .addOption(choice('--solver <solver>', 'default: auto', SOLVER_CHOICES))
    .option(
      '--gap <G>',
      'stop this near the optimum, relatively (default: 1e-6, or 1e-4 for kinks and f32)',
      number,
    )
    .option('--tolerance <T>', 'stop when the gradient has shrunk by this factor', number)
    .option('--max-iterations <n>', 'default: 1000', number)
    .option('--init <model>', 'start from this model')
    .option('--validation <data>', 'stop early when the loss on this data no longer falls')
    .option('--validation-labels <file>', 'its labels, if they are in a file of their own')
    .option('--weigh-validation', 'count its rows by their --weight column')
    .option('--patience <n>', 'iterations that it may fail to (default: 10)', number)
    .option('--batches <m>', 'macro-batches, used in rotation', number)
    .option('--seed <n>', 'for whatever is random (default: 0)', number)
    .addOption(choice('--precision <precision>', 'default: f64', ['f64', 'f32']))
    .optionsGroup('Particular solvers:')
    .option('--pairs <n>', 'curvature pairs of lbfgs and owlqn (default: 10)', number)
    .addOption(choice('--line-search <search>', 'of lbfgs (default: wolfe)', SEARCH_NAMES))
    .option('--step <η>', 'of gd, sgd, adagrad and ipa: η/(1 + decay·k)^power (default: automatic)', number)
    .option('--step-decay <decay>', 'default: 0', number)
    .option('--step-power <power>', 'default: 1', number)
    .option('--fraction <F>', 'of the rows in a mini-batch (default: 0.1)', number)
    .option('--adagrad-memory <m>', 'default: 5', number)
    .option('--warm-up <n>', 'passes of another solver first', number)
    .addOption(choice('--warm-up-solver <solver>', 'default: adagrad', WARM_UP_SOLVERS))
    .option('--average-batches <n>', "batches' gradients to average for a direction", number)
    .addOption(
      choice('--search-batch <batch>', 'where the step is searched (default: same)', SEARCH_BATCHES),
    );

/** What `train` and `tune` share. */
export function addTrainingFlags(command: Command): Command {
  command
    .argument('<data...>', 'tables (CSV, TSV, Parquet, JSON Lines, .xlsx, .npy) or LIBSVM files')
    .option('-o, --output <model>', 'where to save the model')
    .addOption(encodingOption());
  return addSolverFlags(addTableFlags(addProblemFlags(command)));
}

export function optionsFrom(flags: TrainFlags): TrainOptions {
  const { store, init, labels, validation, validationLabels, encoding } = flags;
  const settings = Object.fromEntries(SETTING_NAMES.map((name) => [name, flags[name]]));
  return { ...settings, store, init, labels, validation, validationLabels, encoding };
}

export function addTrain(program: Command): void {
  const command = addTrainingFlags(program.command('train').description('fit a model to data'))
    .optionsGroup('Held-out rows:')
    .option('--folds <k>', 'cross-validate first, then fit the model to all the rows', number)
    .option('--holdout <F>', 'keep this share of the rows out, and measure the model on them', number);

  addJobFlags(command, false).action((data: string[], flags: TrainFlags) =>
    withJob(flags, async (cluster, run) => {
      const { summary } = await trainTo(
        cluster,
        data,
        { ...optionsFrom(flags), ...run },
        flags.output ?? null,
      );
      await printSummary(summary, flags.output, flags.json);
      if (!flags.json && !flags.quiet) suggestNext(summary, flags.output);
    }),
  );
}
