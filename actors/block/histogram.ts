/** One round of a radix selection, by which a median is found with no actor seeing all the values. */
import * as v from 'valibot';
import { Count, handler, partOf, ValueName, type MessageOf } from '../../src/runtime/actor.js';

/** A value's key has its bits, changed so that keys ascend with values. These are the widths of its digits. */
export const DIGIT_BITS = [12, 10, 10, 11, 11, 10];
const SHIFTS = [20, 10, 0, 21, 10, 0];
const DIGITS_A_WORD = 3;

const wordsOf = (digits: number[]) => {
  const words = [0, 0];
  digits.forEach((digit, i) => (words[Math.floor(i / DIGITS_A_WORD)] |= digit << SHIFTS[i]));
  return words;
};

/** The value whose key begins with these digits and goes on with zeros. */
export function valueOfKey(digits: number[]): number {
  const [high, low] = wordsOf(digits);
  const words = high < 0 ? Int32Array.of(low, high ^ (1 << 31)) : Int32Array.of(~low, ~high);
  return new Float64Array(words.buffer)[0];
}

/** The weight that each next digit has, among the values whose keys begin with `digits`. */
export const histogram = handler({
  schema: v.object({
    type: v.literal('histogram'),
    values: ValueName,
    weights: ValueName,
    digits: v.pipe(v.array(Count), v.maxLength(DIGIT_BITS.length - 1)),
  }),
  needs: ({ values, weights }, { index }) =>
    [values, weights].map((name) => partOf<Float64Array>(name, index)),
  run({ digits }, [values, weights]) {
    const bins = new Float64Array(1 << DIGIT_BITS[digits.length]);
    const words = new Int32Array(values.buffer, values.byteOffset, 2 * values.length);
    const [wantedHigh, wantedLow] = wordsOf(digits);
    const [maskHigh, maskLow] = wordsOf(digits.map((_, i) => (1 << DIGIT_BITS[i]) - 1));
    const [shift, isHigh] = [SHIFTS[digits.length], digits.length < DIGITS_A_WORD];
    for (let i = 0; i < values.length; i++) {
      const flip = words[2 * i + 1] >> 31;
      const high = words[2 * i + 1] ^ (flip | (1 << 31));
      const low = words[2 * i] ^ flip;
      if ((high & maskHigh) === wantedHigh && (low & maskLow) === wantedLow)
        bins[((isHigh ? high : low) >>> shift) & (bins.length - 1)] += weights[i];
    }
    return bins;
  },
});
export type Histogram = MessageOf<typeof histogram>;
