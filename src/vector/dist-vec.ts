import { InputError } from '../errors.js';
import type { Precision, Reals } from '../kernels/kernels.js';
import type { Operation } from '../kernels/program.js';
import { check } from '../options/check.js';
import { numeric, satisfying, textOf, whole } from '../options/kinds.js';
import type { Job } from '../runtime/driver/job.js';
import type { Value } from '../runtime/driver/lineage.js';
import { Scope } from '../runtime/driver/scope.js';
import { defineApplied, defineVector, readRuns, reduce, sumEachBlock } from './block-requests.js';
import { constant, leaf, node, type Expression } from './expression.js';
import type { Layout } from './layout.js';
import { normOf } from './norm.js';

/** A longer chain gets a name of its own, which bounds the size of a program. */
const MOST_FUSED = 256;

/**
 * An immutable vector that lives in block actors. Element-wise operations cost nothing until a reduction or
 * `persist` needs them, and then run as one fused pass. Reductions that are awaited together share one round trip.
 *
 * A stacked vector has `stride` numbers for each of its `length` rows; an operand of stride 1 is repeated along the
 * stack. A result has the precision of the vector that the method was called on.
 * A fused pass works in f64, so an f32 result is rounded only when it is persisted, read or mapped.
 */
export class DistVec {
  readonly #job: Job;
  readonly #layout: Layout;
  readonly #expression: Expression;

  /** @internal */
  constructor(job: Job, layout: Layout, expression: Expression) {
    this.#job = job;
    this.#layout = layout;
    this.#expression = expression;
  }

  /** @internal */
  static of(job: Job, layout: Layout, value: Value): DistVec {
    return new DistVec(job, layout, leaf(value));
  }

  /** @internal Any number of dot products, in one round trip and one pass for each stride. */
  static async dots(pairs: [DistVec, DistVec][]): Promise<number[]> {
    const byStride = new Map<number, { widest: DistVec; roots: Expression[]; places: number[] }>();
    pairs.forEach((pair, place) => {
      const widest = pair[0].#widestWith(pair);
      const group = byStride.get(widest.stride) ?? { widest, roots: [], places: [] };
      byStride.set(widest.stride, group);
      group.roots.push(
        node(
          'dot',
          pair.map((vector) => group.widest.#operand(vector)),
        ),
      );
      group.places.push(place);
    });
    const products = new Array<number>(pairs.length);
    await Promise.all(
      [...byStride.values()].map(async ({ widest, roots, places }) => {
        (await reduce(widest.#job, widest.#layout, roots, 'sum')).forEach(
          (total, i) => (products[places[i]] = total),
        );
      }),
    );
    return products;
  }

  get length(): number {
    return this.#layout.length;
  }

  get stride(): number {
    return this.#layout.stride;
  }

  get precision(): Precision {
    return this.#layout.precision;
  }

  /** @internal */
  get job(): Job {
    return this.#job;
  }

  /** @internal */
  get layout(): Layout {
    return this.#layout;
  }

  /** @internal The value that this vector is, unless it is still an expression. */
  get named(): Value | undefined {
    return this.#expression.value;
  }

  /** @internal A value with these contents, computed when something needs it. */
  toValue(): Value {
    return this.named ?? defineVector(this.#job, this.#layout, this.#expression);
  }

  /** @internal The same vector under a name, so that its users do not each compute it again. It is not kept. */
  fixed(): DistVec {
    return DistVec.of(this.#job, this.#layout, this.toValue());
  }

  plus(other: DistVec | number): DistVec {
    const scaled = typeof other === 'number' ? undefined : this.#operand(other);
    if (scaled?.operation !== 'scale' || (other as DistVec).stride > this.stride)
      return this.#combine('add', other);
    return this.#with(node('addScaled', [this.#expression, scaled.operands[0]], scaled.scalar));
  }

  minus(other: DistVec | number): DistVec {
    return this.#combine('subtract', other);
  }

  times(other: DistVec | number): DistVec {
    return typeof other === 'number'
      ? this.#with(node('scale', [this.#expression], other))
      : this.#combine('multiply', other);
  }

  dividedBy(other: DistVec | number): DistVec {
    return this.#combine('divide', other);
  }

  /** The larger of each pair of elements. */
  atLeast(other: DistVec | number): DistVec {
    return this.#combine('max', other);
  }

  /** The smaller of each pair of elements. */
  atMost(other: DistVec | number): DistVec {
    return this.#combine('min', other);
  }

  /** 1 where it holds, else 0. */
  lessThan(other: DistVec | number): DistVec {
    return this.#combine('less', other);
  }

  /** 1 where it holds, else 0. */
  equalTo(other: DistVec | number): DistVec {
    return this.#combine('equal', other);
  }

  /** `chosen` where this vector is not 0, and `otherwise` where it is. */
  select(chosen: DistVec | number, otherwise: DistVec | number): DistVec {
    return this.#combine('select', chosen, otherwise);
  }

  abs(): DistVec {
    return this.#combine('abs');
  }

  sign(): DistVec {
    return this.#combine('sign');
  }

  sqrt(): DistVec {
    return this.#combine('sqrt');
  }

  exp(): DistVec {
    return this.#combine('exp');
  }

  log(): DistVec {
    return this.#combine('log');
  }

  /** A vector of the same shape, with this number everywhere. */
  filledWith(value: number): DistVec {
    return this.#with(constant(value));
  }

  /** A vector of the same shape that holds 0, 1, 2 and so on. */
  indices(): DistVec {
    return this.#with(node('index', []));
  }

  /** Applies `name(value, index, ...parameters)`, an export of a module that the hosts have loaded. */
  map(name: string, ...parameters: number[]): DistVec {
    return this.#apply(name, [this], parameters);
  }

  /** Applies `name(value, otherValue, index, ...parameters)`, an export of a module that the hosts have loaded. */
  zip(other: DistVec, name: string, ...parameters: number[]): DistVec {
    this.#operand(other);
    if (other.stride !== this.stride) throw new InputError('zip needs two vectors of the same stride');
    return this.#apply(name, [this, other], parameters);
  }

  async dot(other: DistVec): Promise<number> {
    return (await DistVec.dots([[this, other]]))[0];
  }

  /** Combines all the elements, in an order that depends only on the vector's length and blocks. */
  async aggregate(how: 'sum' | 'max' | 'min'): Promise<number> {
    const known = satisfying<string>('sum, max or min', (it) => ['sum', 'max', 'min'].includes(it));
    check('the aggregate', how ?? null, known);
    if (how === 'sum') return this.dot(this.filledWith(1));
    const sign = how === 'max' ? 1 : -1;
    const [largest] = await reduce(
      this.#job,
      this.#layout,
      [node('largest', [this.times(sign).#expression])],
      'max',
    );
    return sign * largest;
  }

  /** @internal Each block's own sum. */
  blockSums(): Promise<number[]> {
    return sumEachBlock(this.#job, this.#layout, this.#expression);
  }

  /** The lp norm, for any p from 1 to Infinity. It neither overflows nor underflows on the way. */
  async norm(p = 2): Promise<number> {
    const order = numeric('at least 1', (it) => it >= 1);
    check('p', p, order);
    return normOf<DistVec>(this, p);
  }

  /** Returns the same vector, computed once and kept on the hosts until its `unpersist`. */
  persist(): DistVec {
    return DistVec.of(this.#job, this.#layout, this.#job.persist(this.toValue()));
  }

  /** Frees what `persist` kept. If the vector is used again, it is computed again from its lineage. */
  unpersist(): void {
    if (!this.named) return;
    this.#job.unpersist(this.named);
    if (!Scope.of(this.#job)) this.#job.syncSoon();
  }

  /**
   * Returns the vector persisted, and saved in the store so that its past can be forgotten. Once unpersisted, such a
   * vector is gone for good.
   */
  async cutLineage(): Promise<DistVec> {
    const persisted = this.persist();
    await this.#job.checkpointStore.save([persisted.toValue()]);
    return persisted;
  }

  /** The elements in order, a bounded run at a time. */
  async *runs(): AsyncGenerator<Reals> {
    yield* readRuns(this.#job, this.#layout, this.toValue());
  }

  /** Brings the whole vector into this process. */
  async toArray(): Promise<Float64Array> {
    check('the size of a vector that becomes an array', this.length * this.stride, whole(0, 2 ** 31));
    const all = new Float64Array(this.length * this.stride);
    let at = 0;
    for await (const run of this.runs()) all.set(run, (at += run.length) - run.length);
    return all;
  }

  #with(expression: Expression, stride = this.stride): DistVec {
    const vector = new DistVec(
      this.#job,
      stride === this.stride ? this.#layout : { ...this.#layout, stride },
      expression,
    );
    return expression.size > MOST_FUSED ? DistVec.of(this.#job, vector.#layout, vector.toValue()) : vector;
  }

  /** The other's expression, fit to be evaluated at this vector's stride or its own, whichever is larger. */
  #operand(other: DistVec | number): Expression {
    if (typeof other === 'number') return constant(other);
    if (!(other instanceof DistVec)) throw new InputError('an operand must be a number or a DistVec');
    const [a, b] = [this.#layout, other.#layout];
    if (other.#job !== this.#job) throw new InputError('the vectors belong to different clusters');
    if (
      a.length !== b.length ||
      a.blocks !== b.blocks ||
      (a.stride !== b.stride && a.stride > 1 && b.stride > 1)
    ) {
      const describe = ({ length, stride, blocks }: Layout) => `${length} × ${stride} in ${blocks} blocks`;
      throw new InputError(`the vectors do not match: ${describe(a)} and ${describe(b)}`);
    }
    return b.stride < a.stride && other.#expression.positional ? leaf(other.toValue()) : other.#expression;
  }

  #widestWith(others: (DistVec | number)[]): DistVec {
    return others.reduce<DistVec>((a, b) => (b instanceof DistVec && b.stride > a.stride ? b : a), this);
  }

  #combine(operation: Operation, ...others: (DistVec | number)[]): DistVec {
    const widest = this.#widestWith(others);
    return this.#with(
      node(
        operation,
        [this, ...others].map((each) => widest.#operand(each)),
      ),
      widest.stride,
    );
  }

  #apply(name: string, inputs: DistVec[], parameters: number[]): DistVec {
    check('the function', name ?? null, textOf("the name of a module's export, since code does not travel"));
    const values = inputs.map((input) => input.toValue());
    const value = defineApplied(this.#job, this.#layout, name, values, parameters);
    return DistVec.of(this.#job, this.#layout, value);
  }
}
