/** Scrambles 32 bits, one to one. */
export function mix(h: number): number {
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

/** Of sfc32 (Doty-Humphrey): three words and a counter. Each thread has one. */
const state = new Int32Array(4);

/** Starts `draw` on the stream of numbers that depends only on the seed and the stream's own number. */
export function startStream(seed: number, stream: number): void {
  for (let word = 0; word < 3; word++) state[word] = uniform(seed, 3 * stream + word) * 2 ** 32;
  state[3] = 1;
}

/** The stream's next number in [0, 1), from two rounds. It takes a fraction of the time of `uniform`. */
export function draw(): number {
  const b = state[1];
  const c = state[2];
  const high = (state[0] + b + state[3]) | 0;
  const nextB = (c + (c << 3)) | 0;
  const nextC = (((c << 21) | (c >>> 11)) + high) | 0;
  const low = ((b ^ (b >>> 9)) + nextB + state[3] + 1) | 0;
  state[0] = nextB ^ (nextB >>> 9);
  state[1] = nextC + (nextC << 3);
  state[2] = ((nextC << 21) | (nextC >>> 11)) + low;
  state[3] += 2;
  return (high >>> 5) * 2 ** -27 + (low >>> 6) * 2 ** -53;
}

/** In place, by the stream. */
export function shuffle(order: Uint32Array): Uint32Array {
  for (let i = order.length - 1; i > 0; i--) {
    const j = Math.floor(draw() * (i + 1));
    const last = order[i];
    order[i] = order[j];
    order[j] = last;
  }
  return order;
}

/** The seed of one step of a run. */
export const seedOfStep = (seed: number, step: number) => Math.floor(uniform(seed, step) * 2 ** 53);
