/** Work along the rows of stacked vectors. */
import * as v from 'valibot';
import type { Reals } from '../../src/kernels/kernels.js';
import { joined } from '../../src/kernels/arrays.js';
import { Count, handler, partOf, ValueName, type MessageOf } from '../../src/runtime/actor.js';
import { extentOf, Shape, Stride } from '../schemas.js';

/** For each row, Σ a b over places [from, to), or Σ a with no b. */
export const rowDots = handler({
  schema: v.object({
    type: v.literal('row-dots'),
    a: ValueName,
    b: v.nullable(ValueName),
    stride: Stride,
    from: Count,
    to: Count,
  }),
  needs: ({ a, b }, { index }) => [a, ...(b === null ? [] : [b])].map((name) => partOf<Reals>(name, index)),
  run({ stride, from, to }, parts, { kernels, allocate }) {
    const wide = parts.map((part) => (part instanceof Float64Array ? part : joined([part], allocate)));
    const out = allocate(Float64Array, wide[0].length / stride);
    kernels.rowDots(wide[0], wide.at(1) ?? null, stride, from, to, out);
    return out;
  },
});
export type RowDots = MessageOf<typeof rowDots>;

/** For each place in the stack, the sum over this block's rows. */
export const placeSums = handler({
  schema: v.object({ type: v.literal('place-sums'), vector: ValueName, stride: Stride }),
  needs: ({ vector }, { index }) => partOf<Reals>(vector, index),
  run({ stride }, part) {
    const sums = new Float64Array(stride);
    for (let first = 0; first < part.length; first += stride)
      for (let k = 0; k < stride; k++) sums[k] += part[first + k];
    return sums;
  },
});
export type PlaceSums = MessageOf<typeof placeSums>;

/** A stack whose rows are all the same. */
export const repeatRow = handler({
  schema: v.object({ type: v.literal('repeat-row'), shape: Shape, row: v.instance(Float64Array) }),
  needs: () => null,
  effort: ({ shape }, _, { group }) => (8 * shape.length * shape.stride) / group.size,
  run({ shape, row }, _, { allocate, group, index }) {
    const out = allocate(Float64Array, extentOf(shape, group.size, index)[1]);
    for (let first = 0; first < out.length; first += row.length)
      for (let k = 0; k < row.length; k++) out[first + k] = row[k];
    return out;
  },
});
export type RepeatRow = MessageOf<typeof repeatRow>;

/** A loss's derivatives in a factorization machine's sums, from its derivatives in the scores. */
export const factorSlopes = handler({
  schema: v.object({ type: v.literal('factor-slopes'), sums: ValueName, slopes: ValueName, stride: Stride }),
  needs: ({ sums, slopes }, { index }) => [sums, slopes].map((name) => partOf<Float64Array>(name, index)),
  run({ stride }, [sums, slopes], { kernels, allocate }) {
    const out = allocate(Float64Array, sums.length);
    kernels.factorSlopes(sums, slopes, stride, out);
    return out;
  },
});
export type FactorSlopes = MessageOf<typeof factorSlopes>;
