import { InputError } from '../errors.js';
import { readRange, type Input } from './input.js';

const LONGEST_LINE_BYTES = 256 << 20;
/** Each look at an object waits for a round trip. */
const CUTS_AT_ONCE = 16;

/** The start of the first line that begins after `position`, or the end of the input. */
export async function nextLineStart(input: Input, position: number): Promise<number> {
  for (let at = position, span = 8 << 10; at < input.size; at += span, span = Math.min(2 * span, 4 << 20)) {
    if (at - position > LONGEST_LINE_BYTES) {
      throw new InputError(
        `${input.name}: the line at byte ${position} is past the limit of ${LONGEST_LINE_BYTES >> 20} MiB`,
      );
    }
    const bytes = await readRange(input, at, at + span + 1);
    const feed = bytes.indexOf(10);
    if (feed >= 0) return at + feed + 1;
    // The one byte more that was read shows that no line feed follows.
    const carriageReturn = bytes.subarray(0, span).indexOf(13);
    if (carriageReturn >= 0) return at + carriageReturn + 1;
  }
  return input.size;
}

/** Cuts the input, or a span of it, into ranges of whole lines, each of about `targetBytes` but the last. */
export async function splitAtLines(
  input: Input,
  targetBytes: number,
  [from, to] = [0, input.size],
): Promise<[start: number, end: number][]> {
  const ranges: [number, number][] = [];
  const together = input.object ? CUTS_AT_ONCE : 1;
  for (let start = from; start < to;) {
    const near = Array.from({ length: together }, (_, k) => start + (k + 1) * targetBytes - 1);
    for (const cut of await Promise.all(near.map(async (at) => (at < to ? nextLineStart(input, at) : to))))
      if (cut > start && start < to) ranges.push([start, (start = Math.min(to, cut))]);
  }
  return ranges;
}

/** A number as the text formats write it. */
export const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
