import { checkOneOf } from '../checks.js';
import { readWeights } from '../formats/model-file.js';
import { openModel, type Model, type OpenModel } from './model.js';

async function* asJson({ input, index }: OpenModel): AsyncGenerator<string> {
  const { loss, classes, base, stride } = index.header;
  yield JSON.stringify({ loss, classes, base }).slice(0, -1);
  let position = 0;
  for await (const piece of readWeights(input, index)) {
    let text = '';
    for (const weight of piece) {
      if (position % stride > 0) text += ',';
      else text += position === 0 ? ',"intercept":[' : position === stride ? '],"weights":[\n[' : '],\n[';
      text += weight;
      position++;
    }
    yield text;
  }
  yield position === stride ? '],"weights":[]}\n' : ']\n]}\n';
}

const WRITERS = { json: asJson };

export type ExportFormat = keyof typeof WRITERS;
export const EXPORT_FORMATS = Object.keys(WRITERS);

/** The model as text, a piece at a time. */
export async function* exportModel(model: Model | string, format: ExportFormat): AsyncGenerator<string> {
  checkOneOf('format', format, EXPORT_FORMATS);
  const opened = await openModel(model);
  try {
    yield* WRITERS[format](opened);
  } finally {
    await opened.input.close();
  }
}
