import { Option, type Command } from 'commander';
import type { Cluster } from '../cluster/cluster.js';
import { InputError } from '../errors.js';
import { writeAtomically } from '../files.js';
import type { ModelHeader } from '../formats/model-layout.js';
import type { RowOptions } from '../formats/options.js';
import { predictWith } from '../jobs/predict.js';
import { lossOf } from '../losses/index.js';
import { checkOutput } from '../models/deliver.js';
import { unwritable } from '../models/model.js';
import { classNames } from '../models/names.js';
import { addRunFlags, addServerFlags, encodingOption, type RunFlags } from './flags.js';
import { bare, csv, jsonLines, type PredictionFormat } from './prediction-formats.js';
import { withCluster } from './session.js';
import { addRowFlags, commaList, rowOptions } from './table-flags.js';
import { print } from './terminal.js';

interface Flags extends RunFlags, RowOptions {
  probabilities?: boolean;
  scores?: boolean;
  encoding?: string;
  output?: string;
  keep?: string[];
}

function formatFor(header: ModelHeader, { output, keep, scores, probabilities }: Flags) {
  if (probabilities && !lossOf(header).link)
    throw new InputError("this model's loss gives no probabilities; use --scores");
  const format = /\.(jsonl|ndjson)$/i.test(output ?? '') ? jsonLines : (output ?? keep) ? csv : bare;
  const more = scores ? 'scores' : probabilities ? 'probabilities' : undefined;
  return format({ keep: keep ?? [], more, classes: classNames(header) });
}

async function run(cluster: Cluster, model: string, data: string[], flags: Flags, signal: AbortSignal) {
  const { output, keep, grid, encoding } = flags;
  if (/\.(parquet|gz|xlsx|npy|tsv|json)$/i.test(output ?? ''))
    throw new InputError(
      `cannot write the predictions to ${output}: they are CSV, or JSON Lines for a name that ends in .jsonl`,
    );
  await checkOutput(output, [model, ...data], 'the predictions');
  const writeAll = async (write: (text: string) => Promise<void>) => {
    let format: PredictionFormat | undefined;
    const begin = async (header: ModelHeader) => write((format = formatFor(header, flags)).header);
    for await (const batch of predictWith(
      cluster,
      model,
      data,
      { ...rowOptions(flags), keep, grid, encoding, signal },
      begin,
    ))
      await write(batch.map((prediction) => `${format?.line(prediction)}\n`).join(''));
  };
  if (output === undefined) return writeAll(print);
  await writeAtomically(output, (append) => writeAll((text) => append(Buffer.from(text)))).catch(
    (error: unknown) => {
      throw unwritable(output, error);
    },
  );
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
    .option('-o, --output <file>', 'write CSV with a header, or JSON Lines if the name ends in .jsonl')
    .option('--keep <columns>', 'columns of the data to put before each prediction, as CSV', commaList)
    .addOption(probabilities.conflicts('scores'))
    .option('--scores', 'print the raw scores')
    .addOption(encodingOption());

  addServerFlags(addRunFlags(addRowFlags(command)), false).action(
    (model: string, data: string[], flags: Flags) =>
      withCluster(flags, (cluster, signal) => run(cluster, model, data, flags, signal)),
  );
}
