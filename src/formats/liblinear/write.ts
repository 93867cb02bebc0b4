/** Writes a model as LIBLINEAR's text, which `liblinear-predict` reads to the same predictions. */
import { InputError } from '../../errors.js';
import { lossOf } from '../../losses/index.js';
import type { Input } from '../input.js';
import { readAllWeights } from '../model-file.js';
import { spanOf, type ModelHeader, type ModelIndex } from '../model-layout.js';
import { isInt } from './header.js';

function obstacleIn(header: ModelHeader): string | undefined {
  const { loss, catalogue, table, factors, base, classes } = header;
  const stray = (header.names ?? classes)?.find((label) => !isInt(Number(label)));
  if (catalogue) return 'it is a ranking model';
  if (!solverTypeOf(header)) return `LIBLINEAR does not predict as the ${loss} loss does`;
  if (table) return "it reads a table's columns by name, and LIBLINEAR knows only numbered features";
  if (factors > 0) return 'it has factors';
  if (base === 0) return "it has a feature with index 0, and LIBLINEAR's indices start at 1";
  if (!isInt(spanOf(header))) return "it has an index past LIBLINEAR's limit of 2147483647";
  if (stray !== undefined)
    return `it has the class ${JSON.stringify(stray)}, and LIBLINEAR's classes are 32-bit whole numbers`;
  return undefined;
}

/** It says how LIBLINEAR predicts: classes or values, and whether with logistic probabilities. */
function solverTypeOf(header: ModelHeader): string | undefined {
  const { stride: scores, settings } = header;
  if (scores > 1 && settings.solverType === 'MCSVM_CS') return settings.solverType;
  return lossOf(header).liblinearType?.({ isSparse: Number(settings.l1) > 0, scores });
}

export async function* asLiblinear({
  input,
  index,
}: {
  input: Input;
  index: ModelIndex;
}): AsyncGenerator<string> {
  const { header } = index;
  const obstacle = obstacleIn(header);
  if (obstacle)
    throw new InputError(`LIBLINEAR's format cannot hold ${input.name}: ${obstacle}; export it as json`);
  const { classes, stride, ties = classes?.map((_, place) => place) ?? [0] } = header;
  // The order of the labels settles ties: the second of two wins them, and the first of more.
  const order = stride === 1 ? [...ties].reverse() : ties;
  const lineOf = (row: number[]) =>
    stride === 1
      ? `${classes && order[0] === 0 ? -row[0] : row[0]} \n`
      : `${order.map((k) => row[k]).join(' ')} \n`;
  const preamble = (hasBias: boolean) =>
    `solver_type ${solverTypeOf(header)}\nnr_class ${classes?.length ?? 2}\n` +
    (classes ? `label ${order.map((place) => classes[place]).join(' ')}\n` : '') +
    `nr_feature ${spanOf(header)}\nbias ${hasBias ? 1 : -1}\nw\n`;

  let biasLine: string | undefined;
  let row: number[] = [];
  for await (const piece of readAllWeights(input, index)) {
    let text = '';
    for (const weight of piece) {
      if (row.push(weight) < stride) continue;
      if (biasLine !== undefined) text += lineOf(row);
      else text += preamble((biasLine = row.some(Boolean) ? lineOf(row) : '') !== '');
      row = [];
    }
    yield text;
  }
  if (biasLine) yield biasLine;
}
