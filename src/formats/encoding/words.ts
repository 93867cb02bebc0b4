/** How text is cut into words, and hashed. */
import { fold } from '../cells.js';

/** FNV-1a over the UTF-16 code units, and then the final mix of MurmurHash3. Stored models depend on it. */
export function hashOfText(text: string): number {
  let hash = 0x811c9dc5;
  for (let at = 0; at < text.length; at++) hash = Math.imul(hash ^ text.charCodeAt(at), 0x01000193);
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return (hash ^ (hash >>> 16)) >>> 0;
}

/** Runs of letters and digits. Chinese and Japanese have no blanks, so there each character counts as a word. */
export const wordsIn = (folded: string): string[] =>
  folded.match(/[\u3040-\u9fff]|(?:(?![\u3040-\u9fff])[\p{L}\p{M}\p{N}]){1,100}/gu) ?? [];

const LONGEST_WORD = 100;
const IS_IN_WORD = Uint8Array.from({ length: 128 }, (_, code) => wordsIn(String.fromCharCode(code)).length);
const encoder = new TextEncoder();
let bytes = new Uint8Array(0);

/** The same words of a text that is yet to be folded, as UTF-8 that lasts for the call. ASCII needs no string for each. */
export function forEachWord(
  text: string,
  visit: (bytes: Uint8Array, from: number, to: number) => void,
): void {
  const folded = fold(text);
  const isAscii = !/[^\0-\x7f]/.test(folded);
  const spaced = isAscii ? folded : wordsIn(folded).join(' ');
  if (bytes.length <= 3 * spaced.length) bytes = new Uint8Array(4 * spaced.length + 1);
  const length = encoder.encodeInto(spaced, bytes).written;
  bytes[length] = 0;
  for (let at = 0, from = 0; at <= length; at++) {
    if (bytes[at] > 127 || IS_IN_WORD[bytes[at]]) {
      if (isAscii && at - from === LONGEST_WORD) visit(bytes, from, (from = at));
      continue;
    }
    if (from < at) visit(bytes, from, at);
    from = at + 1;
  }
}
