import { spanOf, type ModelHeader } from '../formats/model-layout.js';
import type { Reals } from '../kernels/kernels.js';
import { scoresOfRow } from '../kernels/row-scores.js';
import { entriesReader } from './entries.js';
import { classNames, featureNamer } from './names.js';
import { predictionOf, type Label, type Prediction } from './prediction.js';

/** What a model can do anywhere, as it needs nothing of Node's. */
export class Predictor {
  readonly #header: ModelHeader;
  readonly #read: () => Reals;
  #stack?: Reals;
  #entriesOf?: ReturnType<typeof entriesReader>;
  #weights?: readonly number[];
  #names?: readonly string[];

  /** @internal The weights are read when they are first needed. */
  constructor(header: ModelHeader, read: () => Reals) {
    this.#header = header;
    this.#read = read;
  }

  get loss(): string {
    return this.#header.loss;
  }

  /** Ascending, or null for regression. */
  get classes(): Label[] | null {
    return classNames(this.#header)?.slice() ?? null;
  }

  get features(): number {
    return spanOf(this.#header);
  }

  /** One for each score: so one, or with three or more classes one for each. */
  get intercept(): number[] {
    return Array.from(this.stack.subarray(0, this.#header.stride - this.#header.factors));
  }

  /** For each of `featureNames` in turn, one for each score. Factors are not among them. */
  get weights(): readonly number[] {
    const [{ stride, factors, features }, { stack }] = [this.#header, this];
    const scores = stride - factors;
    const weightAt = (_: unknown, k: number) => stack[(1 + Math.floor(k / scores)) * stride + (k % scores)];
    return (this.#weights ??= Object.freeze(Array.from({ length: features * scores }, weightAt)));
  }

  /** Of the features that have weights: such as `age` and `sex=male` for a table, and otherwise their indices. */
  get featureNames(): readonly string[] {
    const nameOf = featureNamer(this.#header);
    return (this.#names ??= Object.freeze(
      Array.from({ length: this.#header.features }, (_, k) => nameOf(k)),
    ));
  }

  /** @internal The intercept's row and then each feature's, with their factors. */
  get stack(): Reals {
    return (this.#stack ??= this.#read());
  }

  /**
   * For one row. A model of a table takes `{ column: value }`, where null stands for a missing value, or an array like a
   * row of `x`. One of pairs takes `{ user, item }`. Any other takes `{ index: value }` with the indices of the training
   * file, or an array with its values at those indices. Unseen categories and features count as zero.
   */
  predict(row: Record<number, number> | Record<string, unknown> | ArrayLike<unknown>): Prediction {
    const [header, { stack }] = [this.#header, this];
    const { columns, values, offset } = (this.#entriesOf ??= entriesReader(header))(row);
    const scores = scoresOfRow(header, stack, columns, values, 0, columns.length);
    return predictionOf(header, offset === undefined ? scores : [scores[0] + offset]);
  }
}
