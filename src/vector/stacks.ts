import type { RowDots } from '../../actors/block/stacks.js';
import { DistVec } from './dist-vec.js';
import { blocksOf } from './layout.js';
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
