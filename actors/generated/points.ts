import * as v from 'valibot';
import { bytesOf } from '../../src/kernels/typed-arrays.js';
import { handler, type MessageOf, type Tools } from '../../src/runtime/actor.js';
import { generate, Generator } from './source.js';

function coordinatesIn(result: unknown): ArrayLike<unknown> {
  if (Array.isArray(result) || (ArrayBuffer.isView(result) && 'length' in result))
    return result as ArrayLike<unknown>;
  throw new Error('it must return a list of coordinates');
}

/** The number of coordinates of the first point. */
export const dimension = handler({
  schema: v.object({ type: v.literal('dimension'), generator: Generator }),
  needs: () => null,
  effort: () => Infinity,
  run({ generator }, _, tools) {
    let length = 0;
    generate(generator, [0, 1], tools, (result) => (length = coordinatesIn(result).length));
    return length;
  },
});
export type Dimension = MessageOf<typeof dimension>;

/** The bytes of the points [from, to), in f64. */
export function makePoints(generator: Generator, columns: number, from: number, to: number, tools: Tools) {
  const numbers = tools.allocate(Float64Array, (to - from) * columns);
  generate(generator, [from, to], tools, (result, row) => {
    const point = coordinatesIn(result);
    if (point.length !== columns)
      throw new Error(`the point has ${point.length} coordinates, and the first had ${columns}`);
    for (let k = 0; k < columns; k++) {
      const x = point[k];
      if (typeof x !== 'number') throw new Error(`a coordinate is ${typeof x}, not a number`);
      numbers[(row - from) * columns + k] = x;
    }
  });
  return bytesOf(numbers);
}
