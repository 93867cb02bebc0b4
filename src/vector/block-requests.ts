/** The messages to block actors that a vector's operations come down to. */
import type { Aggregate, Apply, Zip } from '../../actors/block/arithmetic.js';
import type { Read } from '../../actors/block/input-output.js';
import { extentOf } from '../../actors/schemas.js';
import type { Reals } from '../kernels/kernels.js';
import type { Job } from '../runtime/driver/job.js';
import type { Value } from '../runtime/driver/lineage.js';
import { asNumber, compile, compileReductions, constant, node, type Expression } from './expression.js';
import { blocksOf, shapeOf, type Layout } from './layout.js';

const ELEMENTS_A_READ = 1 << 17;

export const defineVector = (job: Job, layout: Layout, expression: Expression): Value =>
  job.define<Zip>(blocksOf(layout), {
    type: 'zip',
    shape: shapeOf(layout),
    ...compile([node('store', [expression])]),
  });

/** The result of a user's function, element by element. */
export const defineApplied = (
  job: Job,
  layout: Layout,
  name: string,
  inputs: Value[],
  parameters: number[],
): Value =>
  job.define<Apply>(blocksOf(layout), {
    type: 'apply',
    shape: shapeOf(layout),
    name,
    inputs,
    parameters: Float64Array.from(parameters, (each) => asNumber('a parameter', each)),
  });

/** The total of each `dot` node, or the maximum of each `largest` node. */
export async function reduce(
  job: Job,
  layout: Layout,
  roots: Expression[],
  fold: 'sum' | 'max',
): Promise<number[]> {
  const [group, shape] = [blocksOf(layout), shapeOf(layout)];
  const parts = compileReductions(roots).map((program) =>
    job.fold<Aggregate>(group, { type: 'aggregate', shape, ...program }, fold),
  );
  return (await Promise.all(parts)).flatMap((totals) => [...totals]);
}

export async function sumEachBlock(job: Job, layout: Layout, expression: Expression): Promise<number[]> {
  const program = compile([node('dot', [expression, constant(1)])]);
  const message = { type: 'aggregate', shape: shapeOf(layout), totals: 1, ...program } as const;
  return (await job.collect<Aggregate, Float64Array>(blocksOf(layout), message)).map(([sum]) => sum);
}

export async function* readRuns(job: Job, layout: Layout, vector: Value): AsyncGenerator<Reals> {
  const most = Math.max(1, Math.floor(ELEMENTS_A_READ / layout.stride)) * layout.stride;
  job.lineage.hold(vector);
  try {
    for (let block = 0; block < layout.blocks; block++) {
      const [, count] = extentOf(layout, layout.blocks, block);
      for (let from = 0; from < count; from += most)
        yield await job.ask<Read, Reals>(blocksOf(layout), block, {
          type: 'read',
          vector,
          from,
          to: from + most,
        });
    }
  } finally {
    job.lineage.release(vector);
  }
}
