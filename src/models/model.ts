import { readFileSync } from 'node:fs';
import { codeOf, fileCause, InputError, JobError } from '../errors.js';
import { warning, type Listener } from '../events.js';
import { writeAtomically } from '../files.js';
import { inputFromBytes, openInput, readRange, type Input } from '../formats/input.js';
import { isLiblinear, readLiblinear } from '../formats/liblinear/read.js';
import { indexModel, spanOf, weightsIn, type ModelIndex } from '../formats/model-file.js';
import type { Reals } from '../kernels/kernels.js';
import { scoresOfRow } from '../kernels/row-scores.js';
import { entriesReader } from './entries.js';
import { classNames } from './names.js';
import { predictionOf, type Label, type Prediction } from './prediction.js';
import { localRecommender } from './ranking/local.js';
import { checkRequest, type Recommendation, type RecommendRequest } from './ranking/requests.js';

/** A model file that has been checked. Whoever opens it closes the input. */
export interface OpenModel {
  input: Input;
  index: ModelIndex;
}

const COPY_BYTES = 4 << 20;

const replaced = (path: string) =>
  new InputError(`${path} is no longer the model that was trained; load it again`);

/** A trained model. Predicting or recommending with it needs no cluster and starts no threads. */
export class Model {
  readonly #index: ModelIndex;
  /** The model file's contents, or its path. */
  readonly #source: Uint8Array | string;
  #weights?: Reals;
  #entriesOf?: ReturnType<typeof entriesReader>;
  #recommend?: ReturnType<typeof localRecommender>;

  /** @internal */
  constructor(index: ModelIndex, source: Uint8Array | string) {
    this.#index = index;
    this.#source = source;
  }

  get loss(): string {
    return this.#index.header.loss;
  }

  /** Ascending, or null for regression. */
  get classes(): Label[] | null {
    return classNames(this.#index.header)?.slice() ?? null;
  }

  get features(): number {
    return spanOf(this.#index.header);
  }

  /** @internal */
  get path(): string | undefined {
    return typeof this.#source === 'string' ? this.#source : undefined;
  }

  /**
   * For one row. A model of a table takes `{ column: value }`, where null stands for a missing value, or an array like a
   * row of `x`. Any other takes `{ index: value }` with the indices of the training file, or an array with its values at
   * those indices. Unseen categories and features count as zero.
   */
  predict(row: Record<number, number> | Record<string, unknown> | ArrayLike<unknown>): Prediction {
    const { header } = this.#index;
    const weights = (this.#weights ??= weightsIn(this.#readBytes(), this.#index));
    const { columns, values } = (this.#entriesOf ??= entriesReader(header))(row);
    return predictionOf(header, scoresOfRow(header, weights, columns, values, 0, columns.length));
  }

  /**
   * One list, best first: for a `user` of the training data, for a new user who has these `items`, or of items that are
   * `similar` to one. Warnings go to `onEvent`, or else are the process's.
   */
  recommend(request: RecommendRequest & { onEvent?: Listener } = {}): Recommendation[] {
    const { onEvent } = request;
    const warn = (message: string) => (onEvent ? onEvent(warning(message)) : process.emitWarning(message));
    checkRequest(request, ['onEvent'], warn);
    this.#recommend ??= localRecommender(this.#index, () => {
      const bytes = this.#readBytes();
      return { bytes, weights: (this.#weights ??= weightsIn(bytes, this.#index)) };
    });
    return this.#recommend(request, warn);
  }

  /** Writes the model file atomically. */
  async save(path: string): Promise<void> {
    const { input } = await this.open();
    try {
      await writeAtomically(path, async (append) => {
        for (let at = 0; at < input.size; at += COPY_BYTES)
          await append(await readRange(input, at, at + COPY_BYTES));
      });
    } catch (error) {
      throw unwritable(path, error);
    } finally {
      await input.close();
    }
  }

  /** @internal */
  async open(): Promise<OpenModel> {
    const source = this.#source;
    if (typeof source !== 'string') return { input: inputFromBytes('the model', source), index: this.#index };
    const opened = await openModel(source);
    if (opened.index.checksum === this.#index.checksum) return opened;
    await opened.input.close();
    throw replaced(source);
  }

  #readBytes(): Uint8Array {
    const [source, { checksum }] = [this.#source, this.#index];
    const bytes = typeof source === 'string' ? readFileSync(source) : source;
    if (typeof source === 'string' && Buffer.from(bytes.subarray(-32)).toString('hex') !== checksum)
      throw replaced(source);
    return bytes;
  }
}

export function unwritable(path: string, error: unknown): unknown {
  return codeOf(error) ? new JobError(`cannot write ${path}: ${fileCause(error)}`) : error;
}

export async function openModel(model: Model | string): Promise<OpenModel> {
  if (typeof model !== 'string') return model.open();
  const input = await openInput(model);
  try {
    if (await isLiblinear(input)) return await readLiblinear(input).finally(() => input.close());
    return { input, index: await indexModel(input) };
  } catch (error) {
    await input.close();
    throw error;
  }
}

/** Reads a model file, ours or LIBLINEAR's, into memory, and checks it. */
export async function loadModel(path: string): Promise<Model> {
  const { input, index } = await openModel(path);
  return new Model(index, await readRange(input, 0, input.size).finally(() => input.close()));
}
