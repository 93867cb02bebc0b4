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
