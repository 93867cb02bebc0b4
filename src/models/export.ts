import { asLiblinear } from '../formats/liblinear/write.js';
import { textAt } from '../formats/texts.js';
import { readAllWeights } from '../formats/model-file.js';
import { check } from '../options/check.js';
import { oneOf } from '../options/kinds.js';
import { openModel, type Model, type OpenModel } from './model.js';
import { classNames, featureNamer } from './names.js';

/** For each of the rows [from, to), a JSON list of its places [first, beyond). */
async function* lists({ input, index }: OpenModel, from: number, to: number, first: number, beyond: number) {
  const { stride } = index.header;
  let position = 0;
  for await (const piece of readAllWeights(input, index)) {
    let text = '';
    for (const weight of piece) {
      const [row, place] = [Math.floor(position / stride), position++ % stride];
      if (row < from || row >= to || place < first || place >= beyond) continue;
      text += `${place > first ? ',' : row > from ? ',\n[' : '['}${weight}${place === beyond - 1 ? ']' : ''}`;
    }
    yield text;
    if (position >= to * stride) return;
  }
}

const NAMES_AT_ONCE = 4096;

function* namesList(key: string, count: number, nameOf: (place: number) => string): Generator<string> {
  yield `,"${key}":[`;
  for (let at = 0; at < count; at += NAMES_AT_ONCE) {
    const names = Array.from({ length: Math.min(NAMES_AT_ONCE, count - at) }, (_, k) => nameOf(at + k));
    yield (at > 0 ? ',' : '') + JSON.stringify(names).slice(1, -1);
  }
  yield ']';
}

async function* asJson(model: OpenModel): AsyncGenerator<string> {
  const { header } = model.index;
  const { loss, base, stride, factors, catalogue, table } = header;
  const outputs = stride - factors;
  yield JSON.stringify({ loss, classes: classNames(header), base }).slice(0, -1);
  for (const key of ['users', 'items'] as const)
    if (catalogue)
      yield* namesList(key, catalogue[key].ends.length, (place) => textAt(catalogue[key], place));
  if (table) yield* namesList('features', header.features, featureNamer(header));
  yield ',"intercept":';
  yield* lists(model, 0, 1, 0, outputs);
  yield ',"weights":[\n';
  yield* lists(model, 1, Infinity, 0, outputs);
  if (factors > 0) {
    yield '\n],"factors":[\n';
    yield* lists(model, 1, Infinity, outputs, stride);
  }
  yield '\n]}\n';
}

export type ExportFormat = 'json' | 'liblinear';

const WRITERS: Record<ExportFormat, (model: OpenModel) => AsyncGenerator<string>> = {
  json: asJson,
  liblinear: asLiblinear,
};
export const exportFormat = oneOf(Object.keys(WRITERS) as ExportFormat[]);

/** The model as text, a piece at a time. */
export async function* exportModel(model: Model | string, format: ExportFormat): AsyncGenerator<string> {
  check('format', format, exportFormat);
  const opened = await openModel(model);
  try {
    yield* WRITERS[format](opened);
  } finally {
    await opened.input.close();
  }
}
