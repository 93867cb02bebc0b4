import type { Load } from '../../actors/block/input-output.js';
import { checkOneOf, checkThat, checkWhole } from '../checks.js';
import { InputError } from '../errors.js';
import { inputFromBytes } from '../formats/input.js';
import { realsOf, type Precision } from '../kernels/kernels.js';
import { bytesOf } from '../kernels/typed-arrays.js';
import type { Job } from '../runtime/driver/job.js';
import { DistVec } from './dist-vec.js';
import { asNumber, constant, node } from './expression.js';
import { blocksOf, MOST_BLOCKS, shapeOf, usualBlocks, type Layout } from './layout.js';

const LARGEST_BLOCK = 2 ** 28;

export interface VectorOptions {
  /** Numbers for each row, in a stacked vector. The default is 1. */
  stride?: number;
  /** The default is f64. Sums are taken in f64 either way. */
  precision?: Precision;
  /** How many block actors share the vector. Sums depend on it in their last bits; the default depends on the size. */
  blocks?: number;
}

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

export function layoutFor(length: number, { stride = 1, precision = 'f64', blocks }: VectorOptions): Layout {
  checkWhole('the length', asNumber('the length', length), 0);
  checkWhole('stride', stride, 1, 1 << 20);
  checkOneOf('precision', precision, ['f64', 'f32']);
  checkWhole('blocks', blocks, 1, MOST_BLOCKS);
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
    checkWhole('seed', seed, 0);
    return new DistVec(this.#job, this.#layout, node('random', [], seed));
  }

  /** These numbers, row by row. The driver keeps a copy until the cluster closes, to replay from. */
  from(values: ArrayLike<number>): DistVec {
    const [job, layout] = [this.#job, this.#layout];
    const size = layout.length * layout.stride;
    checkThat('the number of values', values.length, values.length === size, `${size}`);
    const source = job.offer(inputFromBytes('an array', bytesOf(new (realsOf(layout.precision))(values))));
    return DistVec.of(
      job,
      layout,
      job.define<Load>(blocksOf(layout), { type: 'load', shape: shapeOf(layout), source }),
    );
  }
}
