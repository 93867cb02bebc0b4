import * as v from 'valibot';
import { InputError } from '../../src/errors.js';
import { realsOf, type Reals } from '../../src/kernels/kernels.js';
import {
  Count,
  handler,
  partOf,
  ValueName,
  type MessageOf,
  type Self,
  type Tools,
} from '../../src/runtime/actor.js';
import { extentOf, Shape } from '../schemas.js';

const program = {
  shape: Shape,
  code: v.instance(Int32Array),
  scalars: v.instance(Float64Array),
  inputs: v.array(ValueName),
};
type Program = v.InferOutput<v.ObjectSchema<typeof program, undefined>>;

const inputsOf = ({ inputs }: { inputs: ValueName[] }, { index }: Self) =>
  inputs.map((name) => partOf<Reals>(name, index));

const countOf = ({ shape }: Program, { group, index }: Self) => extentOf(shape, group.size, index)[1];

const programEffort = (message: Program, bytes: number, self: Self) =>
  bytes / 4 + (countOf(message, self) * (message.code.length + 20)) / 10;

function runProgram(
  { shape, code, scalars }: Program,
  inputs: Reals[],
  out: Reals | null,
  totals: Float64Array,
  tools: Tools,
) {
  const [first, count] = extentOf(shape, tools.group.size, tools.index);
  tools.kernels.runProgram(code, scalars, inputs, first, count, shape.stride, out, totals);
}

export const allocatePart = (shape: Shape, { allocate, group, index }: Tools) =>
  allocate<Reals>(realsOf(shape.precision), extentOf(shape, group.size, index)[1]);

/** A new vector, from a fused chain of element-wise operations on others. */
export const zip = handler({
  schema: v.object({ type: v.literal('zip'), ...program }),
  needs: inputsOf,
  effort: (message, bytes, self) => programEffort(message, bytes, self) + 8 * countOf(message, self),
  run(message, inputs, tools) {
    const out = allocatePart(message.shape, tools);
    runProgram(message, inputs, out, new Float64Array(0), tools);
    return out;
  },
});
export type Zip = MessageOf<typeof zip>;

/** This block's share of some reductions, fused with the operations before them. */
export const aggregate = handler({
  schema: v.object({ type: v.literal('aggregate'), ...program, totals: Count }),
  needs: inputsOf,
  effort: programEffort,
  run(message, inputs, tools) {
    const totals = new Float64Array(message.totals);
    runProgram(message, inputs, null, totals, tools);
    return totals;
  },
});
export type Aggregate = MessageOf<typeof aggregate>;

/** A new vector, from a user's function of the elements of one or two others, their index, and parameters. */
export const apply = handler({
  schema: v.object({
    type: v.literal('apply'),
    shape: Shape,
    name: v.string(),
    inputs: v.array(ValueName),
    parameters: v.instance(Float64Array),
  }),
  needs: inputsOf,
  effort: () => Infinity,
  run({ shape, name, parameters }, inputs, tools) {
    const found = tools.userExport(name);
    if (typeof found !== 'function') throw new InputError(`the export ${name} is not a function`);
    const call = found as (...args: number[]) => unknown;
    const [out, [first], [a, b], rest] = [
      allocatePart(shape, tools),
      extentOf(shape, tools.group.size, tools.index),
      inputs,
      [...parameters],
    ];
    for (let i = 0; i < out.length; i++) {
      const result =
        inputs.length > 1 ? call(a[i], b[i], first + i, ...rest) : call(a[i], first + i, ...rest);
      if (typeof result !== 'number')
        throw new InputError(`${name} returned ${typeof result} at index ${first + i}, not a number`);
      out[i] = result;
    }
    return out;
  },
});
export type Apply = MessageOf<typeof apply>;
