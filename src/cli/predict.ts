import type { Cluster } from '../cluster/cluster.js';
import { InputError } from '../errors.js';
import { writeAtomically } from '../files.js';
import type { ModelHeader } from '../formats/model-layout.js';
import { PREDICT_OPTIONS, predictWith, type PredictOptions } from '../jobs/predict.js';
import { lossOf } from '../losses/index.js';
import { checkOutput } from '../models/deliver.js';
import { unwritable } from '../models/model.js';
import { classNames } from '../models/names.js';
import { optionsIn } from '../options/check.js';
import type { ValuesOf } from '../options/declaration.js';
import { boolean, path } from '../options/kinds.js';
import { commandOnly, RUN_FLAGS, type RunFlags } from './flags.js';
import { bare, csv, jsonLines, type PredictionFormat } from './prediction-formats.js';
import { withCluster } from './session.js';
import type { Subcommand } from './subcommand.js';
import { print } from './terminal.js';

const OUTPUT_FLAGS = commandOnly({
  output: {
    kind: path,
    flag: '-o, --output <file>',
    help: 'write CSV with a header, or JSON Lines if the name ends in .jsonl',
  },
  probabilities: {
    kind: boolean,
    flag: '--probabilities',
    help: "print each class's probability, in ascending order of class",
    conflictsWith: 'scores',
  },
  scores: { kind: boolean, flag: '--scores', help: 'print the raw scores' },
});

type Flags = RunFlags & PredictOptions & ValuesOf<typeof OUTPUT_FLAGS>;

function formatFor(header: ModelHeader, { output, keep, scores, probabilities }: Flags) {
  if (probabilities && !lossOf(header).link)
    throw new InputError("this model's loss gives no probabilities; use --scores");
  const format = /\.(jsonl|ndjson)$/i.test(output ?? '') ? jsonLines : (output ?? keep) ? csv : bare;
  const more = scores ? 'scores' : probabilities ? 'probabilities' : undefined;
  return format({ keep: keep ?? [], more, classes: classNames(header) });
}

async function run(cluster: Cluster, model: string, data: string[], flags: Flags, signal: AbortSignal) {
  const { output } = flags;
  if (/\.(parquet|gz|xlsx|npy|tsv|json)$/i.test(output ?? ''))
    throw new InputError(
      `cannot write the predictions to ${output}: they are CSV, or JSON Lines for a name that ends in .jsonl`,
    );
  await checkOutput(output, [model, ...data], 'the predictions');
  const writeAll = async (write: (text: string) => Promise<void>) => {
    let format: PredictionFormat | undefined;
    const begin = async (header: ModelHeader) => write((format = formatFor(header, flags)).header);
    const options = { ...optionsIn(flags, PREDICT_OPTIONS), signal };
    for await (const batch of predictWith(cluster, model, data, options, begin))
      await write(batch.map((prediction) => `${format?.line(prediction)}\n`).join(''));
  };
  if (output === undefined) return writeAll(print);
  await writeAtomically(output, (append) => writeAll((text) => append(Buffer.from(text)))).catch(
    (error: unknown) => {
      throw unwritable(output, error);
    },
  );
}

export const predictCommand: Subcommand = {
  name: 'predict',
  help: 'print a prediction for each row, in input order',
  arguments: { '<model>': '', '<data...>': '' },
  options: { ...RUN_FLAGS, ...OUTPUT_FLAGS, ...PREDICT_OPTIONS },
  run: (flags: Flags, model: string, data: string[]) =>
    withCluster(flags, (cluster, signal) => run(cluster, model, data, flags, signal)),
};
