/** Writes a model as LIBLINEAR's text, which `liblinear-predict` reads to the same predictions. */
import { InputError } from '../../errors.js';
import type { Input } from '../input.js';
import { readWeights, type ModelHeader, type ModelIndex } from '../model-file.js';
import { isInt } from './header.js';

function obstacleIn({ catalogue, table, factors, base, classes }: ModelHeader): string | undefined {
  const stray = classes?.find((label) => !isInt(label));
  if (catalogue) return 'it is a ranking model';
  if (table) return "it reads a table's columns by name, and LIBLINEAR knows only numbered features";
  if (factors > 0) return 'it has factors';
  if (base === 0) return "it has a feature with index 0, and LIBLINEAR's indices start at 1";
  if (stray !== undefined)
    return `it has the class ${JSON.stringify(stray)}, and LIBLINEAR's classes are 32-bit whole numbers`;
  return undefined;
}

/** It says how LIBLINEAR predicts: classes or values, and whether with logistic probabilities. */
function solverTypeOf({ loss, classes, stride, settings }: ModelHeader): string {
  const isSparse = Number(settings.l1) > 0;
  if (!classes) return loss === 'quantile' ? 'L2R_L1LOSS_SVR_DUAL' : 'L2R_L2LOSS_SVR';
  // Under a logistic type, LIBLINEAR would give a softmax the probabilities of one-vs-rest.
  if (stride > 1 && (loss === 'softmax' || settings.solverType === 'MCSVM_CS')) return 'MCSVM_CS';
  if (loss === 'logistic' || loss === 'softmax') return isSparse ? 'L1R_LR' : 'L2R_LR';
  if (loss === 'hinge') return 'L2R_L1LOSS_SVC_DUAL';
  return isSparse ? 'L1R_L2LOSS_SVC' : 'L2R_L2LOSS_SVC';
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
  const { classes, features, stride, ties = classes?.map((_, place) => place) ?? [0] } = header;
  // The order of the labels settles ties: the second of two wins them, and the first of more.
  const order = stride === 1 ? [...ties].reverse() : ties;
  const lineOf = (row: number[]) =>
    stride === 1
      ? `${classes && order[0] === 0 ? -row[0] : row[0]} \n`
      : `${order.map((k) => row[k]).join(' ')} \n`;
  const preamble = (hasBias: boolean) =>
    `solver_type ${solverTypeOf(header)}\nnr_class ${classes?.length ?? 2}\n` +
    (classes ? `label ${order.map((place) => classes[place]).join(' ')}\n` : '') +
    `nr_feature ${features}\nbias ${hasBias ? 1 : -1}\nw\n`;

  let biasLine: string | undefined;
  let row: number[] = [];
  for await (const piece of readWeights(input, index)) {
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
