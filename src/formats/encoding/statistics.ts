/** Summaries of many values that come out the same however the values are ordered or grouped. */
import { onColumns } from '../../kernels/index.js';
import { addExactly, MOST_PARTS } from '../../kernels/typescript/columns.js';
import type { Codes, Numbers } from '../columns.js';
import { hashOfText } from './words.js';

/** A sum with no rounding, as `addExactly` keeps it. */
export type ExactSum = number[];

/** Doubling rounds nothing, so the product is added a bit of `times` at a time. */
export function addTimes(sum: ExactSum, value: number, times: number): void {
  for (; times > 0; times >>>= 1, value *= 2) if (times & 1) addExactly(sum, value);
}

const parts = new Float64Array(MOST_PARTS);

/** Of the rows that have a number. `distinct` is null if there are more than `mostDistinct`. */
export function totalsOf(numbers: Numbers, codes: Codes | null, mostDistinct: number) {
  const [totals, values] = [new Float64Array(6), new Float64Array(mostDistinct + 1)];
  onColumns().tally(numbers, codes, totals, values, parts);
  const [count, least, most, fractions, different, partCount] = totals;
  const sum: ExactSum = [];
  for (const part of parts.subarray(0, partCount)) addExactly(sum, part);
  const distinct = different > mostDistinct ? null : Array.from(values.subarray(0, different));
  return { count, least, most, areWhole: fractions === 0, distinct, sum };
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
