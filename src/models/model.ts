import { readFileSync } from 'node:fs';
import { codeOf, fileCause, InputError, JobError } from '../errors.js';
import { writeAtomically } from '../files.js';
import { inputFromBytes, openInput, readRange, type Input } from '../formats/input.js';
import { decodePiece, indexModel, weightCount, type ModelIndex } from '../formats/model-file.js';
import { realsOf, type Reals } from '../kernels/kernels.js';
import { predictionOf, type Label, type Prediction } from './prediction.js';

/** A model file that has been checked. Whoever opens it closes the input. */
export interface OpenModel {
  input: Input;
  index: ModelIndex;
}

const COPY_BYTES = 4 << 20;

const replaced = (path: string) =>
  new InputError(`${path} is no longer the model that was trained; load it again`);

/** A trained model. Predicting with it needs no cluster and starts no threads. */
export class Model {
  readonly #index: ModelIndex;
  /** The model file's contents, or its path. */
  readonly #source: Uint8Array | string;
  #weights?: Reals;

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
    return this.#index.header.classes?.slice() ?? null;
  }

  get features(): number {
    return this.#index.header.features;
  }

  /** @internal */
  get path(): string | undefined {
    return typeof this.#source === 'string' ? this.#source : undefined;
  }

  /** For one row, given as `{ index: value }` with the indices of the training file. Unseen features count as zero. */
  predict(row: Record<number, number>): Prediction {
    const { header } = this.#index;
    const { stride, base, features } = header;
    const weights = (this.#weights ??= this.#readWeights());
    const scores = Array.from(weights.subarray(0, stride));
    let ownSquares = 0;
    for (const [key, value] of Object.entries(row)) {
      if (!/^\d+$/.test(key))
        throw new InputError(`the index ${JSON.stringify(key)} is not a whole number from 0 up`);
      if (!Number.isFinite(value)) throw new InputError(`the value at index ${key} is not a finite number`);
      const position = Number(key) - base + 1;
      if (position < 1 || position > features) continue;
      for (let k = 0; k < stride; k++) scores[k] += value * weights[position * stride + k];
      for (let k = 1; k <= header.factors; k++) ownSquares += (value * weights[position * stride + k]) ** 2;
    }
    if (header.factors === 0) return predictionOf(header, scores);
    const [linear, ...sums] = scores;
    return predictionOf(header, [linear + sums.reduce((total, sum) => total + sum * sum, -ownSquares) / 2]);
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

  #readWeights(): Reals {
    const [source, { header, pieces, checksum }] = [this.#source, this.#index];
    const bytes = typeof source === 'string' ? readFileSync(source) : source;
    if (typeof source === 'string' && Buffer.from(bytes.subarray(-32)).toString('hex') !== checksum)
      throw replaced(source);
    const weights = new (realsOf(header.precision))(weightCount(header));
    for (const { first, start, end } of pieces)
      weights.set(decodePiece(bytes.subarray(start, end), header.precision), first);
    return weights;
  }
}

export function unwritable(path: string, error: unknown): unknown {
  return codeOf(error) ? new JobError(`cannot write ${path}: ${fileCause(error)}`) : error;
}

export async function openModel(model: Model | string): Promise<OpenModel> {
  if (typeof model !== 'string') return model.open();
  const input = await openInput(model);
  try {
    return { input, index: await indexModel(input) };
  } catch (error) {
    await input.close();
    throw error;
  }
}

/** Reads a model file into memory, and checks it. */
export async function loadModel(path: string): Promise<Model> {
  const { input, index } = await openModel(path);
  return new Model(index, await readRange(input, 0, input.size).finally(() => input.close()));
}
