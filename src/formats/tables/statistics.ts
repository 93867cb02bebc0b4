/** Summaries of many values that come out the same however the values are ordered or grouped. */
import { hashOfText } from './encoding.js';

/** A sum with no rounding, as parts that do not overlap (Shewchuk, 1997). */
export type ExactSum = number[];

export function addExactly(parts: ExactSum, value: number): void {
  let kept = 0;
  for (let k = 0; k < parts.length; k++) {
    const part = parts[k];
    const sum = value + part;
    const taken = sum - value;
    const error = value - (sum - taken) + (part - taken);
    if (error) parts[kept++] = error;
    value = sum;
  }
  parts[kept++] = value;
  // Zeros do no harm, and cost less than a change of length.
  while (kept < parts.length) parts[kept++] = 0;
}

/** In units of the smallest double. */
function unitsIn(value: number): bigint {
  const [bits] = new BigUint64Array(Float64Array.of(Math.abs(value)).buffer);
  const [exponent, fraction] = [bits >> 52n, bits & (2n ** 52n - 1n)];
  const units = exponent === 0n ? fraction : (fraction + 2n ** 52n) << (exponent - 1n);
  return value < 0 ? -units : units;
}

/** NaN if the sum overflowed. */
export function meanOf(parts: ExactSum, count: number): number {
  if (!parts.every(Number.isFinite)) return NaN;
  const units = parts.reduce((sum, part) => sum + unitsIn(part), 0n) / BigInt(count);
  const shift = Math.max(0, units.toString(2).length - 128);
  return Number(units / 2n ** BigInt(shift)) * 2 ** (shift - 1074);
}

const SKETCH_BITS = 12;

/** HyperLogLog (Flajolet and others, 2007), which counts different texts to about 2%. */
export const newSketch = () => new Uint8Array(1 << SKETCH_BITS);

export function addToSketch(sketch: Uint8Array, text: string): void {
  const hash = hashOfText(text);
  const place = hash & (sketch.length - 1);
  sketch[place] = Math.max(sketch[place], Math.clz32(hash | (sketch.length - 1)) + 1);
}

export function countIn(sketch: Uint8Array): number {
  const { length } = sketch;
  const estimate = (0.7213 * length ** 2) / sketch.reduce((sum, rank) => sum + 2 ** -rank, 0);
  const empty = sketch.filter((rank) => rank === 0).length;
  return estimate < 2.5 * length && empty > 0 ? length * Math.log(length / empty) : estimate;
}
