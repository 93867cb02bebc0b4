import type { Load } from '../../actors/block/input-output.js';
import { InputError } from '../errors.js';
import { inputFromBytes } from '../formats/input.js';
import { realsOf, type Precision } from '../kernels/kernels.js';
import { bytesOf } from '../kernels/typed-arrays.js';
import { check, checkDeclared } from '../options/check.js';
import { type Declarations } from '../options/declaration.js';
import { precision, satisfying, whole } from '../options/kinds.js';
import type { Job } from '../runtime/driver/job.js';
import { DistVec } from './dist-vec.js';
import { asNumber, constant, node } from './expression.js';
import { blocksOf, MOST_BLOCKS, shapeOf, usualBlocks, type Layout } from './layout.js';

const LARGEST_BLOCK = 2 ** 28;

export interface VectorOptions {
  /** Numbers for each row, in a stacked vector. */
  stride?: number;
  /** Of its numbers. Sums are taken in f64 either way. */
  precision?: Precision;
  /** How many block actors share the vector. Sums depend on it in their last bits. */
  blocks?: number;
}

export const VECTOR_OPTIONS = {
  stride: { kind: whole(1, 1 << 20), help: 'numbers for each row, in a stacked vector', default: 1 },
  precision: { kind: precision, help: "of the vector's numbers", default: 'f64' },
  blocks: {
    kind: whole(1, MOST_BLOCKS),
    help: 'block actors that share the vector',
    defaultWords: 'by its size',
  },
} satisfies Declarations<VectorOptions>;

export function checkBlockSize({
  length,
  blocks,
  stride,
}: Pick<Layout, 'length' | 'blocks' | 'stride'>): void {
  if (Math.ceil(length / blocks) * stride <= LARGEST_BLOCK) return;
  throw new InputError(
    `a block would be past the limit of ${LARGEST_BLOCK} numbers; use more blocks or feature partitions`,
  );
}

export function layoutFor(length: number, options: VectorOptions): Layout {
  check('the length', asNumber('the length', length), whole(0));
  checkDeclared(options, VECTOR_OPTIONS);
  const {
    stride = VECTOR_OPTIONS.stride.default,
    precision = VECTOR_OPTIONS.precision.default,
    blocks,
  } = options;
  const layout = { role: 'vector', length, stride, precision, blocks: blocks ?? usualBlocks(length) };
  checkBlockSize(layout);
  return layout;
}

/** Makes vectors of one shape. */
export class VectorSpace {
  readonly #job: Job;
  readonly #layout: Layout;

  /** @internal */
  constructor(job: Job, layout: Layout) {
    this.#job = job;
    this.#layout = layout;
  }

  zeros(): DistVec {
    return this.constant(0);
  }

  constant(value: number): DistVec {
    return new DistVec(this.#job, this.#layout, constant(value));
  }

  /** Uniform in [0, 1). Each element depends only on the seed and its index. */
  random({ seed = 0 }: { seed?: number } = {}): DistVec {
    check('seed', seed, whole(0));
    return new DistVec(this.#job, this.#layout, node('random', [], seed));
  }

  /** These numbers, row by row. The driver keeps a copy until the cluster closes, to replay from. */
  from(values: ArrayLike<number>): DistVec {
    const [job, layout] = [this.#job, this.#layout];
    const size = layout.length * layout.stride;
    check(
      'the number of values',
      values.length,
      satisfying(`${size}`, (count) => count === size),
    );
    const source = job.offer(inputFromBytes('an array', bytesOf(new (realsOf(layout.precision))(values))));
    return DistVec.of(
      job,
      layout,
      job.define<Load>(blocksOf(layout), { type: 'load', shape: shapeOf(layout), source }),
    );
  }
}
