import { readFileSync } from 'node:fs';
import { codeOf, fileCause, InputError, JobError } from '../errors.js';
import { warning, type Listener } from '../events.js';
import { writeAtomically } from '../files.js';
import { inputFromBytes, openInput, readRange, type Input } from '../formats/input.js';
import { isLiblinear, readLiblinear } from '../formats/liblinear/read.js';
import { indexModel } from '../formats/model-file.js';
import { HASH_BYTES, weightsIn, type ModelIndex } from '../formats/model-layout.js';
import { hexOf } from '../formats/texts.js';
import { Predictor } from './predictor.js';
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

function bytesOf(source: Uint8Array | string, { checksum }: ModelIndex): Uint8Array {
  if (typeof source !== 'string') return source;
  const bytes = readFileSync(source);
  if (hexOf(bytes.subarray(-HASH_BYTES)) !== checksum) throw replaced(source);
  return bytes;
}

/** A trained model. Predicting or recommending with it needs no cluster and starts no threads. */
export class Model extends Predictor {
  readonly #index: ModelIndex;
  /** The model file's contents, or its path. */
  readonly #source: Uint8Array | string;
  #recommend?: ReturnType<typeof localRecommender>;

  /** @internal */
  constructor(index: ModelIndex, source: Uint8Array | string) {
    super(index.header, () => weightsIn(bytesOf(source, index), index));
    this.#index = index;
    this.#source = source;
  }

  /** @internal */
  get path(): string | undefined {
    return typeof this.#source === 'string' ? this.#source : undefined;
  }

  /**
   * One list, best first: for a `user` of the training data, for a new user who has these `items`, or of items that are
   * `similar` to one. Warnings go to `onEvent`, or else are the process's.
   */
  recommend(request: RecommendRequest & { onEvent?: Listener } = {}): Recommendation[] {
    const { onEvent } = request;
    const warn = (message: string) => (onEvent ? onEvent(warning(message)) : process.emitWarning(message));
    checkRequest(request, ['onEvent'], warn);
    this.#recommend ??= localRecommender(this.#index, () => ({
      bytes: bytesOf(this.#source, this.#index),
      weights: this.stack,
    }));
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
