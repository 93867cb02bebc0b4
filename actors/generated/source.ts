/** Rows and points that a user's function makes on the hosts, each from the seed and its own number alone. */
import * as v from 'valibot';
import { InputError, messageOf } from '../../src/errors.js';
import { draw, startStream } from '../../src/kernels/random.js';
import { Count, type Tools } from '../../src/runtime/actor.js';

/** `parameters` is JSON. */
export const Generator = v.object({ name: v.string(), seed: Count, parameters: v.nullable(v.string()) });
export type Generator = v.InferOutput<typeof Generator>;

export interface Making {
  /** From 0. */
  row: number;
  /** Uniform in [0, 1), from the seed and the row. It must be the function's only source of chance. */
  random: () => number;
}

/** Makes a row with calls of `add`, in any order, and returns its label. The values of a repeated index add up. */
export type RowGenerator = (
  making: Making & { add: (index: number, value: number) => void },
  parameters: never,
) => number;

/** Returns a point's coordinates. */
export type PointGenerator = (making: Making, parameters: never) => ArrayLike<number>;

/** What messages call the data. */
export const titleOf = ({ name }: Pick<Generator, 'name'>) => `the output of ${name}`;

export const failureAt = ({ name }: Pick<Generator, 'name'>, row: number, cause: string) =>
  new InputError(`the generator ${name} fails at row ${row}: ${cause}`);

/** Calls `use` with each row's result, for the rows [from, to). Whatever either throws is blamed on that row. */
export function generate(
  { name, seed, parameters }: Generator,
  [from, to]: [number, number],
  tools: Tools,
  use: (result: unknown, row: number) => void,
  add?: (index: number, value: number) => void,
): void {
  const make = tools.userExport(name);
  if (typeof make !== 'function') throw new InputError(`the export ${name} is not a generator function`);
  const given: unknown = parameters === null ? undefined : JSON.parse(parameters);
  const making = { row: from, random: draw, add };
  let row = from;
  try {
    for (; row < to; row++) {
      startStream(seed, (making.row = row));
      use((make as PointGenerator)(making, given as never), row);
    }
  } catch (error) {
    throw failureAt({ name }, row, messageOf(error));
  }
}
