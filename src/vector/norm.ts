/** What a norm needs of a vector. */
interface Normed<V> {
  abs(): V;
  log(): V;
  exp(): V;
  times(factor: number): V;
  dividedBy(divisor: number): V;
  dot(other: V): Promise<number>;
  aggregate(how: 'sum' | 'max'): Promise<number>;
}

/** The lp norm. Where the powers would overflow or underflow, the vector is first divided by its largest element. */
export async function normOf<V extends Normed<V>>(vector: V, p: number): Promise<number> {
  if (p === 1) return vector.abs().aggregate('sum');
  const squares = p === 2 ? await vector.dot(vector) : NaN;
  if (squares > 1e-280 && squares < Infinity) return Math.sqrt(squares);
  const largest = Math.max(await vector.abs().aggregate('max'), 0);
  if (p === Infinity || !(largest > 0 && largest < Infinity)) return largest;
  const scaled = vector.abs().dividedBy(largest);
  if (p === 2) return largest * Math.sqrt(await scaled.dot(scaled));
  return largest * (await scaled.log().times(p).exp().aggregate('sum')) ** (1 / p);
}
