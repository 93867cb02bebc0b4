import { Option, type Command } from 'commander';
import { InputError } from '../errors.js';
import type { RowOptions } from '../formats/options.js';
import { predict } from '../jobs/predict.js';
import type { Prediction } from '../models/prediction.js';
import { addRunFlags, addServerFlags, encodingOption, type RunFlags } from './flags.js';
import { withCluster } from './session.js';
import { addRowFlags, rowOptions } from './table-flags.js';
import { print, printable } from './terminal.js';

interface Flags extends RunFlags, RowOptions {
  probabilities?: boolean;
  scores?: boolean;
  encoding?: string;
}

function lineFor({ label, scores, probabilities }: Prediction, flags: Flags): string {
  if (flags.scores) return scores.join('\t');
  if (!flags.probabilities) return typeof label === 'string' ? printable(label) : String(label);
  if (probabilities) return probabilities.join('\t');
  throw new InputError("this model's loss gives no probabilities; use --scores");
}

export function addPredict(program: Command): void {
  const probabilities = new Option(
    '--probabilities',
    "print each class's probability, in ascending order of class",
  );
  const command = program
    .command('predict')
    .description('print a prediction for each row, in input order')
    .argument('<model>')
    .argument('<data...>')
    .addOption(probabilities.conflicts('scores'))
    .option('--scores', 'print the raw scores')
    .addOption(encodingOption());

  addServerFlags(addRunFlags(addRowFlags(command)), false).action(
    (model: string, data: string[], flags: Flags) =>
      withCluster(flags, async (cluster, signal) => {
        for await (const batch of predict(cluster, model, data, {
          ...rowOptions(flags),
          grid: flags.grid,
          encoding: flags.encoding,
          signal,
        })) {
          await print(batch.map((prediction) => `${lineFor(prediction, flags)}\n`).join(''));
        }
      }),
  );
}
