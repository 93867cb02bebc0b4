/** Work along the rows of stacked vectors. */
import * as v from 'valibot';
import type { Reals } from '../../src/kernels/kernels.js';
import { joined } from '../../src/kernels/arrays.js';
import { Count, handler, partOf, ValueName, type MessageOf } from '../../src/runtime/actor.js';
import { Stride } from '../schemas.js';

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
