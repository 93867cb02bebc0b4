/** The order of a k-d tree's leaves, in which consecutive points lie close together. */
import { uniform } from '../../src/kernels/random.js';
import { TILE } from '../../src/kernels/transport.js';
import { rangeOf } from '../../src/runtime/group.js';

/** Puts the `rank` smallest keys first, and their items with them. */
function select(keys: Float64Array, items: Uint32Array, rank: number): void {
  for (let low = 0, high = keys.length - 1, round = 0; low < high; round++) {
    const pivot = keys[low + Math.floor(uniform(0, round) * (high - low + 1))];
    let [i, j] = [low, high];
    while (i <= j) {
      while (keys[i] < pivot) i++;
      while (keys[j] > pivot) j--;
      if (i > j) break;
      const key = keys[i];
      const item = items[i];
      keys[i] = keys[j];
      items[i++] = items[j];
      keys[j] = key;
      items[j--] = item;
    }
    if (rank <= j) high = j;
    else if (rank >= i) low = i;
    else return;
  }
}

function widestAxis(coordinates: Float64Array, d: number, items: Uint32Array): number {
  let [axis, widest] = [0, -1];
  for (let k = 0; k < d; k++) {
    const origin = coordinates[items[0] * d + k];
    let [sum, squares] = [0, 0];
    for (let i = 0; i < items.length; i++) {
      const x = coordinates[items[i] * d + k] - origin;
      sum += x;
      squares += x * x;
    }
    const scatter = squares - (sum * sum) / items.length;
    if (scatter > widest) [axis, widest] = [k, scatter];
  }
  return axis;
}

/**
 * The points in an order that makes each tile and each run of every partition compact. The tree's leaves are dealt to
 * the partitions in turn, so that all cells have about as many tiles to skip. A run is a power of two, or whole tiles.
 */
export function kdOrder(coordinates: Float64Array, d: number, partitions: number, run: number): Uint32Array {
  const count = coordinates.length / d;
  const [items, order] = [new Uint32Array(count).map((_, i) => i), new Uint32Array(count)];
  const [keys, leafSize] = [new Float64Array(count), Math.max(run, TILE.columns)];
  const leaves: { place: number; size: number }[] = [];
  for (let offset = 0; offset * partitions < count; offset += leafSize) {
    for (let p = 0; p < partitions; p++) {
      const [from, to] = rangeOf(count, partitions, p);
      if (from + offset < to)
        leaves.push({ place: from + offset, size: Math.min(leafSize, to - from - offset) });
    }
  }

  function halves(some: Uint32Array, rank: number): Uint32Array[] {
    const axis = widestAxis(coordinates, d, some);
    for (let i = 0; i < some.length; i++) keys[i] = coordinates[some[i] * d + axis];
    select(keys.subarray(0, some.length), some, rank);
    return [some.subarray(0, rank), some.subarray(rank)];
  }
  function sortLeaf(some: Uint32Array): void {
    if (some.length <= Math.max(2, Math.min(run, TILE.rows))) return;
    const tiles = Math.ceil(some.length / TILE.columns);
    const rank = tiles > 1 ? TILE.columns * (tiles >> 1) : 2 ** (31 - Math.clz32(some.length - 1));
    halves(some, rank).forEach(sortLeaf);
  }
  function sortInto(some: Uint32Array, among: typeof leaves): void {
    if (among.length === 1) return (sortLeaf(some), order.set(some, among[0].place));
    const sides = [among.slice(0, among.length >> 1), among.slice(among.length >> 1)];
    const rank = sides[0].reduce((total, { size }) => total + size, 0);
    halves(some, rank).forEach((half, k) => sortInto(half, sides[k]));
  }
  sortInto(items, leaves);
  return order;
}
