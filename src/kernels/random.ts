function mix(h: number): number {
  h = Math.imul(h ^ (h >>> 16), 0x7feb352d);
  h = Math.imul(h ^ (h >>> 15), 0x846ca68b);
  return h ^ (h >>> 16);
}

const highWord = (n: number) => Math.floor(n / 2 ** 32);

/** A number in [0, 1) that depends only on the seed and the index, so no grid or order of work can change it. */
export function uniform(seed: number, index: number): number {
  const key = mix(mix(((seed | 0) + 0x9e3779b9) | 0) ^ highWord(seed));
  const high = mix((mix(index ^ key) + highWord(index) + key) | 0);
  const low = mix(high ^ mix(((index | 0) + 0x85ebca6b) | 0));
  return ((high >>> 5) * 2 ** 26 + (low >>> 6)) / 2 ** 53;
}

const SHUFFLE_ROUNDS = 8;
/** More than the side of any square that a shuffle works in. */
const ROUND_SPAN = 2 ** 27;

/**
 * Where an item lands in a shuffle of `count` items, found without the others. Each `deck` is shuffled in its own way.
 * A Feistel network permutes a square that holds the items, and is applied again to whatever lands outside them.
 */
export function shuffled(seed: number, deck: number, count: number, item: number): number {
  const side = Math.ceil(Math.sqrt(count));
  let place = item;
  do {
    let [left, right] = [Math.floor(place / side), place % side];
    for (let round = deck * SHUFFLE_ROUNDS; round < (deck + 1) * SHUFFLE_ROUNDS; round++) {
      const next = (left + Math.floor(side * uniform(seed, round * ROUND_SPAN + right))) % side;
      left = right;
      right = next;
    }
    place = left * side + right;
  } while (place >= count);
  return place;
}
