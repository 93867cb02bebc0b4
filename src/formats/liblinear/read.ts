/** Turns a model that LIBLINEAR wrote into one of ours that predicts the same. */
import { InputError } from '../../errors.js';
import { chunksOf, inputFromBytes, readRange, type Input } from '../input.js';
import { writeModel } from '../model-file.js';
import { LIBLINEAR_BEGINNING, type ModelHeader, type ModelIndex } from '../model-layout.js';
import { finiteNumber, PreambleReader, type ErrorAtLine, type Preamble } from './header.js';

/** Far more than the weights of the most classes take. */
const LONGEST_LINE = 4 << 20;
const WEIGHTS_A_RUN = 1 << 16;

export async function isLiblinear(input: Input): Promise<boolean> {
  const head = (await readRange(input, 0, 64)).toString();
  if (/^\s*svm_type\s/.test(head))
    throw new InputError(`${input.name} is a LIBSVM model; only Thalweg's and LIBLINEAR's can be read`);
  return LIBLINEAR_BEGINNING.test(head);
}

/** Two classes have one score, which is positive for the larger. More have one each, in ascending order. */
function headerOf({ solverType, loss, labels, features, bias }: Preamble): ModelHeader {
  const classes = labels && [...labels].sort((a, b) => a - b);
  // Of two classes, LIBLINEAR gives a score of 0 to the second. Of more, it takes the first of equals.
  const favoured = labels?.length === 2 ? [labels[1], labels[0]] : labels;
  const places = new Map(classes?.map((label, place) => [label, place]));
  const ties = favoured?.map((label) => places.get(label) ?? 0);
  return {
    loss,
    classes,
    base: 1,
    features,
    stride: labels && labels.length > 2 ? labels.length : 1,
    factors: 0,
    precision: 'f64',
    settings: { solverType, bias, ...(loss === 'quantile' && { quantile: 0.5 }) },
    ...(ties?.some((place, rank) => place !== rank) && { ties }),
  };
}

/** The lines after `w`, one for each feature and then one for the bias, gathered in our order. */
class Weights {
  readonly header: ModelHeader;
  private readonly intercepts: Float64Array;
  private readonly runs: Float64Array[] = [];
  private readonly rows: number;
  private readonly rowsARun: number;
  private readonly sign: number;
  private row = 0;

  constructor(
    private readonly preamble: Preamble,
    private readonly fault: ErrorAtLine,
  ) {
    const { labels, features, bias } = preamble;
    this.header = headerOf(preamble);
    this.intercepts = new Float64Array(this.header.stride);
    this.rows = features + Number(bias >= 0);
    this.rowsARun = Math.ceil(WEIGHTS_A_RUN / this.header.stride);
    this.sign = labels?.length === 2 && labels[0] < labels[1] ? -1 : 1;
  }

  read(words: string[]): void {
    const { fault, rowsARun, runs, sign } = this;
    const { columns, features, bias } = this.preamble;
    const { stride, ties } = this.header;
    const row = this.row++;
    if (row === this.rows)
      throw fault(`there are more than the ${row} lines of weights that the header calls for`);
    if (words.length !== columns) throw fault(`the line has ${words.length} weights, not ${columns}`);
    const isBias = row === features;
    if (!isBias && row % rowsARun === 0)
      runs.push(new Float64Array(Math.min(rowsARun, features - row) * stride));
    const [into, at] = isBias ? [this.intercepts, 0] : [runs[runs.length - 1], (row % rowsARun) * stride];
    words.forEach((word, column) => {
      const weight = sign * finiteNumber(word, fault) * (isBias ? bias : 1);
      if (!Number.isFinite(weight)) throw fault('the weight times the bias is too large for a 64-bit float');
      // Crammer and Singer's two classes have two columns, and LIBLINEAR predicts from the first alone.
      if (column < stride) into[at + (stride > 1 && ties ? ties[column] : column)] = weight;
    });
  }

  /** Each run is let go as it is taken. */
  *finish(): Generator<Float64Array> {
    if (this.row < this.rows)
      throw this.fault(`the file ends after ${this.row} of ${this.rows} lines of weights`);
    yield this.intercepts.map((intercept) => intercept - this.preamble.rho);
    for (let run; (run = this.runs.shift());) yield run;
  }
}

export async function readLiblinear(text: Input): Promise<{ input: Input; index: ModelIndex }> {
  let line = 0;
  const fault: ErrorAtLine = (cause) => new InputError(`${text.name}:${line}: ${cause}`);
  const reader = new PreambleReader(fault);
  let weights: Weights | undefined;
  const take = (content: string) => {
    line++;
    const words = content.trim().split(/\s+/);
    if (words[0] === '') return;
    if (weights) return weights.read(words);
    const preamble = reader.read(words);
    if (preamble) weights = new Weights(preamble, fault);
  };

  const decoder = new TextDecoder();
  let rest = '';
  for await (const chunk of chunksOf(text)) {
    const lines = (rest + decoder.decode(chunk, { stream: true })).split('\n');
    rest = lines.pop() ?? '';
    lines.forEach(take);
    if (rest.length > LONGEST_LINE)
      throw new InputError(
        `${text.name}:${line + 1}: the line is past the limit of ${LONGEST_LINE >> 20} MiB`,
      );
  }
  if (rest.trim() !== '') take(rest);
  if (!weights) throw fault('the file ends before the line w, which the weights follow');
  // LIBLINEAR puts a space after every number, so one with nothing after it may have lost digits.
  if (/\S$/.test(rest)) throw fault('the file ends within a line, so it may be cut short');

  const pieces: Uint8Array[] = [];
  const { index } = await writeModel(weights.header, weights.finish(), (bytes) =>
    Promise.resolve(void pieces.push(bytes)),
  );
  return { input: inputFromBytes(text.name, Buffer.concat(pieces)), index };
}
