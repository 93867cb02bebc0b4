/**
 * The one order in which parts are combined: the range [from, to) is cut at the largest power of two that leaves
 * something on its right. It depends on indices alone, never on arrival or placement.
 */
export const middleOf = (from: number, to: number) => from + 2 ** (31 - Math.clz32(to - from - 1));

export interface Subtree<T> {
  from: number;
  to: number;
  value: T;
}

/**
 * Combines subtrees of the tree over `size` leaves as far as they are complete. A host does this to its own
 * leaves, and the driver to what the hosts send.
 */
export function combineSubtrees<T>(
  known: Subtree<T>[],
  size: number,
  combine: (a: T, b: T) => T,
): Subtree<T>[] {
  const sorted = known.toSorted((a, b) => a.from - b.from);
  let next = 0;
  const visit = (from: number, to: number): Subtree<T>[] => {
    const first = sorted.at(next);
    if (!first || first.from >= to) return [];
    if (first.from === from && first.to === to) return [sorted[next++]];
    if (to - from === 1) throw new RangeError(`[${first.from}, ${first.to}) is not a subtree`);
    const middle = middleOf(from, to);
    const parts = [...visit(from, middle), ...visit(middle, to)];
    const [left, right] = parts;
    const whole = parts.length === 2 && left.from === from && left.to === middle && right.from === middle;
    return whole && right.to === to ? [{ from, to, value: combine(left.value, right.value) }] : parts;
  };
  return visit(0, size);
}

export const FOLDS = {
  sum(a: Float64Array, b: Float64Array) {
    const sum = new Float64Array(a.length);
    for (let i = 0; i < sum.length; i++) sum[i] = a[i] + b[i];
    return sum;
  },
  max: (a: Float64Array, b: Float64Array) => a.map((x, i) => Math.max(x, b[i])),
};
