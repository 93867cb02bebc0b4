/** Users' own objectives, which modules on the hosts define. Their results are values like any other. */
import * as v from 'valibot';
import { InputError } from '../../src/errors.js';
import { copyInto, joined } from '../../src/kernels/arrays.js';
import type { Reals } from '../../src/kernels/kernels.js';
import { typeOf } from '../../src/kernels/typed-arrays.js';
import {
  Count,
  handler,
  partOf,
  partsOf,
  ValueName,
  type MessageOf,
  type Tools,
} from '../../src/runtime/actor.js';
import { mapArrays } from '../../src/runtime/payload.js';
import { extentOf, Shape } from '../schemas.js';

/** One term of a sum over the rows of a stacked vector. It returns its value and fills in `gradient`, which starts at 0. */
export type RowFunction = (
  row: Float64Array,
  gradient: Float64Array,
  index: number,
  parameters: never,
) => number;

/** A sum over the partitions of a user's own data. */
export interface PartitionedFunction<Data = unknown> {
  /** Plain objects, lists, scalars and typed arrays. It may be called again, anywhere, and must give the same. */
  load(partition: number, partitions: number, parameters: never): Data | Promise<Data>;
  /** Returns the partition's term and fills in `gradient`, which starts at 0. It must change nothing else. */
  evaluate(data: Data, x: Float64Array, gradient: Float64Array): number;
}

interface Evaluation {
  value: Float64Array;
  gradient: Float64Array;
}

const named = { name: v.string(), parameters: v.unknown() };

function evaluation(name: string, value: unknown, gradient: Float64Array): Evaluation {
  if (typeof value === 'number') return { value: Float64Array.of(value), gradient };
  throw new InputError(`${name} returned ${typeof value}, not a number`);
}

const sumRows = handler({
  schema: v.object({ type: v.literal('sum-rows'), ...named, shape: Shape, x: ValueName }),
  needs: ({ x }, { index }) => partOf<Reals>(x, index),
  effort: () => Infinity,
  run({ name, parameters, shape }, x, tools) {
    const term = tools.userExport(name);
    if (typeof term !== 'function') throw new InputError(`the export ${name} is not a function`);
    const { stride } = shape;
    const [first] = extentOf(shape, tools.group.size, tools.index);
    const [gradient, row, ofRow] = [
      tools.allocate(Float64Array, x.length),
      new Float64Array(stride),
      new Float64Array(stride),
    ];
    let sum = 0;
    for (let at = 0; at < x.length; at += stride) {
      for (let k = 0; k < stride; k++) [row[k], ofRow[k]] = [x[at + k], 0];
      const value: unknown = (term as RowFunction)(row, ofRow, (first + at) / stride, parameters as never);
      if (typeof value !== 'number') return evaluation(name, value, gradient);
      sum += value;
      for (let k = 0; k < stride; k++) gradient[at + k] = ofRow[k];
    }
    return evaluation(name, sum, gradient);
  },
});
export type SumRows = MessageOf<typeof sumRows>;

function partitionedFunction(name: string, tools: Tools): PartitionedFunction {
  const found = tools.userExport(name) as Partial<PartitionedFunction> | null;
  if (typeof found?.load === 'function' && typeof found.evaluate === 'function')
    return found as PartitionedFunction;
  throw new InputError(`the export ${name} needs the functions load and evaluate`);
}

const loadPartition = handler({
  schema: v.object({ type: v.literal('load-partition'), ...named }),
  needs: () => null,
  effort: () => Infinity,
  async run({ name, parameters }, _, tools) {
    const data = await partitionedFunction(name, tools).load(
      tools.index,
      tools.group.size,
      parameters as never,
    );
    // In shared memory, arrays reach every thread without a copy.
    return { data: mapArrays(data, (array) => copyInto(tools.allocate(typeOf(array), array.length), array)) };
  },
});
export type LoadPartition = MessageOf<typeof loadPartition>;

const evaluatePartition = handler({
  schema: v.object({
    type: v.literal('evaluate-partition'),
    name: v.string(),
    data: ValueName,
    x: ValueName,
    blocks: Count,
  }),
  needs: ({ data, x, blocks }, { index }) => ({
    loaded: partOf<{ data: unknown }>(data, index),
    parts: partsOf<Reals>(x, blocks),
  }),
  effort: () => Infinity,
  run({ name }, { loaded, parts }, tools) {
    const x = joined(parts, tools.allocate);
    const gradient = tools.allocate(Float64Array, x.length).fill(0);
    return evaluation(name, partitionedFunction(name, tools).evaluate(loaded.data, x, gradient), gradient);
  },
});
export type EvaluatePartition = MessageOf<typeof evaluatePartition>;

const field = handler({
  schema: v.object({ type: v.literal('field'), of: ValueName, field: v.picklist(['value', 'gradient']) }),
  needs: ({ of }, { index }) => partOf<Evaluation>(of, index),
  effort: () => 0,
  run: (message, whole) => whole[message.field],
});
export type ReadField = MessageOf<typeof field>;

export const userHandlers = [sumRows, loadPartition, evaluatePartition, field];
