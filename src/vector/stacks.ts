import type { PlaceSums, RepeatRow, RowDots } from '../../actors/block/stacks.js';
import { DistVec } from './dist-vec.js';
import { blocksOf, shapeOf } from './layout.js';
import { VectorSpace } from './space.js';

/** For each row of a stacked vector, Σ a b over places [from, to), or Σ a with no b. */
export function rowDots(a: DistVec, b: DistVec | null, from = 0, to = a.stride): DistVec {
  const { job, layout, stride } = a;
  const value = a.toValue();
  const message = {
    type: 'row-dots',
    a: value,
    b: b === a ? value : (b?.toValue() ?? null),
    stride,
    from,
    to,
  } as const;
  return DistVec.of(
    job,
    { ...layout, stride: 1, precision: 'f64' },
    job.define<RowDots>(blocksOf(layout), message),
  );
}

/** Each element's place in its row of the stack. */
export function placesIn(like: DistVec): DistVec {
  const rows = new VectorSpace(like.job, { ...like.layout, stride: 1, precision: 'f64' }).zeros().indices();
  return like.indices().minus(rows.times(like.stride));
}

/** Each row less its mean. */
export const centredRows = (stack: DistVec): DistVec =>
  stack.minus(rowDots(stack, null).dividedBy(stack.stride));

/** For each place in the stack, the sum over the rows. */
export async function placeSums(stack: DistVec): Promise<Float64Array> {
  const { job, layout, stride } = stack;
  if (stride === 1) return Float64Array.of(await stack.aggregate('sum'));
  return job.fold<PlaceSums>(blocksOf(layout), { type: 'place-sums', vector: stack.toValue(), stride });
}

/** An f64 vector of the same shape, each of whose rows is `row`. */
export function repeatRow(like: DistVec, row: Float64Array): DistVec {
  const { job, layout } = like;
  if (row.length === 1) return like.filledWith(row[0]);
  const value = job.define<RepeatRow>(blocksOf(layout), { type: 'repeat-row', shape: shapeOf(layout), row });
  return DistVec.of(job, { ...layout, precision: 'f64' }, value);
}

/** How a message names a vector whose rows its actor looks up in any block. */
export const stackOf = (vector: DistVec) => ({
  vector: vector.toValue(),
  blocks: vector.layout.blocks,
  shape: shapeOf(vector.layout),
});
