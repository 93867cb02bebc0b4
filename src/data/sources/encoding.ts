/** Finds out how text is encoded, and makes it UTF-8. */
import { isUtf8 } from 'node:buffer';
import { codeOf, InputError } from '../../errors.js';
import { binaryFormatOf, foreignKindOf, HEAD_BYTES } from '../../formats/index.js';
import { chunksOf, readRange, type Input } from '../../formats/input.js';
import type { Reader, ReadingOptions } from '../../formats/reader.js';
import { spool } from '../../formats/spool.js';
import { type Declarations } from '../../options/declaration.js';
import { isText, satisfying } from '../../options/kinds.js';

const CHECK_BYTES = 1 << 20;
const GUESS = 'windows-1252';
const MARKS = { efbbbf: 'utf-8', fffe: 'utf-16le', feff: 'utf-16be' };

/** Signs, in bytes read as Latin-1, that the guess is wrong. */
const NOT_THE_GUESS: [sign: RegExp, what: string][] = [
  [
    /[\xc2-\xc5][\x80-\xbf]|\xe2[\x80-\x84][\x80-\xbf]/,
    'UTF-8 here, but not throughout; save all of it one way, or',
  ],
  // Bytes that it does not use, or a whole word of accented letters, which is how other alphabets look in it.
  [/[\x81\x8d\x8f\x90\x9d]|([\xc0-\xff])(?!\1{3})[\xc0-\xff]{3}/, 'neither UTF-8 nor Windows-1252;'],
];

function standardName(label: string): string | undefined {
  try {
    return new TextDecoder(label).encoding;
  } catch {
    return undefined;
  }
}

// Text in ISO-2022-JP is also valid UTF-8, so it would never be decoded.
const isDecodable = (label: string) =>
  isText(label) && ![undefined, 'iso-2022-jp'].includes(standardName(label));

export const READING_OPTIONS = {
  encoding: {
    kind: satisfying('a name such as windows-1250, shift_jis or utf-16le', isDecodable),
    flag: '<name>',
    help: 'of text that is not UTF-8, such as windows-1250',
    defaultWords: 'UTF-16 and Windows-1252 are detected',
  },
} satisfies Declarations<ReadingOptions>;

/**
 * LIBSVM text is ASCII outside its comments, which are never read. So it needs no pass of its own.
 * This is stricter than `formatOf`, whose verdict an option may still turn into a table.
 */
function isLibsvm(head: Buffer): boolean {
  const whole = head.toString('latin1').replace(/^\xef\xbb\xbf|#[^\r\n]*/g, '');
  const text = head.length < HEAD_BYTES ? whole : whole.replace(/[^ \t\r\n]{0,200}$/, '');
  const rows = text.split(/[\r\n]+/).map((line) => line.trim().split(/[ \t]+/));
  const isRow = ([label, ...entries]: string[]) =>
    /^[\d.e+,:-]*$/i.test(label) && entries.every((entry) => /^(qid|\d+):[\d.e+-]+$/i.test(entry));
  return rows.every(isRow) && rows.some((row) => row.length > 1 || row[0].includes(':'));
}

/** With no mark, UTF-16 shows in separators, digits and line ends that each have a zero byte on one side. */
function unmarkedUtf16(head: Buffer): string | undefined {
  const length = head.length >> 1;
  const [little, big] = [head.readUInt16LE, head.readUInt16BE].map((read) => {
    const units = Array.from({ length }, (_, i) => read.call(head, 2 * i));
    const hasControls = units.some((unit) => unit < 32 && ![9, 10, 13].includes(unit));
    return hasControls ? 0 : units.filter((unit) => unit < 128).length;
  });
  if (Math.max(little, big) <= length / 16) return undefined;
  return little >= big ? 'utf-16le' : 'utf-16be';
}

async function* decoded(input: Input, encoding: string, fatal: boolean, signal?: AbortSignal) {
  const decoder = new TextDecoder(encoding, { fatal });
  for await (const chunk of chunksOf(input, 0, signal)) yield decoder.decode(chunk, { stream: true });
  yield decoder.decode();
}

/** To the end of the chunk that has byte `until`. */
async function isUtf8Until(input: Input, until: number, signal?: AbortSignal): Promise<boolean> {
  const buffer = Buffer.allocUnsafe(Math.min(CHECK_BYTES, input.size));
  for (let at = 0; at < Math.min(until, input.size);) {
    signal?.throwIfAborted();
    const bytes = buffer.subarray(0, input.size - at);
    await input.read(bytes, at);
    // The last character may go on in the next chunk.
    const lead =
      at + bytes.length < input.size ? bytes.subarray(-3).findLastIndex((byte) => byte >= 0xc0) : -1;
    const end = lead < 0 ? bytes.length : bytes.length - 3 + lead;
    if (!isUtf8(bytes.subarray(0, end))) return false;
    at += end;
  }
  return true;
}

async function* latin1(input: Input, signal?: AbortSignal) {
  for await (const chunk of chunksOf(input, 0, signal)) yield chunk.toString('latin1');
}

/** The first match of a pattern of a few characters: its line, and the word that it is in. */
async function find(pattern: RegExp, pieces: AsyncIterable<string>) {
  let [line, rest] = [1, ''];
  const linesIn = (text: string) => text.match(/\r\n?|\n/g)?.length ?? 0;
  for await (const piece of pieces) {
    const text = rest + piece;
    const at = text.search(pattern);
    if (at >= 0) {
      const before = text.slice(Math.max(0, at - 15), at).split(/[\s,;"|]/);
      const word = before[before.length - 1] + text[at] + text.slice(at + 1, at + 15).split(/[\s,;"|]/)[0];
      return { line: line + linesIn(text.slice(0, at)), word };
    }
    rest = text.slice(-16);
    line += linesIn(text) - linesIn(rest);
  }
  return undefined;
}

async function transcoded(input: Input, encoding: string, signal?: AbortSignal): Promise<Input> {
  async function* bytes() {
    for await (const text of decoded(input, encoding, true, signal)) yield Buffer.from(text);
  }
  return spool(input.name, bytes()).catch(async (error: unknown) => {
    if (codeOf(error) !== 'ERR_ENCODING_INVALID_ENCODED_DATA') throw error;
    const fault = await find(/\ufffd/, decoded(input, encoding, false, signal));
    throw new InputError(`${input.name}:${fault?.line}: the text is not valid ${encoding.toUpperCase()}`);
  });
}

/** Says what the guess makes of the first word that it bears on, or refuses if there is a sign against it. */
async function describeGuess(input: Input, signal?: AbortSignal): Promise<string> {
  for (const [sign, what] of NOT_THE_GUESS) {
    const found = await find(sign, latin1(input, signal));
    if (found)
      throw new InputError(
        `${input.name}:${found.line}: the text is ${what} name its encoding with --encoding, such as windows-1251 or shift_jis`,
      );
  }
  const first = await find(/[^\0-\x7f]/, decoded(input, GUESS, false, signal));
  return `${input.name}:${first?.line}: the text is not UTF-8, so it is read as Windows-1252 (${JSON.stringify(first?.word)})`;
}

/** The input itself if it is binary, LIBSVM or UTF-8. `onGuess` hears of an encoding that nothing settles. */
export async function asUtf8(
  input: Input,
  reader: Reader,
  isTrusting: boolean,
  onGuess: (guess: string) => void,
): Promise<Input> {
  const { signal, reading } = reader;
  const head = await readRange(input, 0, HEAD_BYTES);
  const start = head.toString('hex', 0, 4);
  const [, marked] = Object.entries(MARKS).find(([mark]) => start.startsWith(mark)) ?? [];
  const given = reading?.encoding && standardName(reading.encoding);
  if (binaryFormatOf(head) || foreignKindOf(head) || isLibsvm(head)) return input;
  if (marked?.startsWith('utf-16')) return transcoded(input, marked, signal);
  if (head.includes(0)) {
    const wide = unmarkedUtf16(head) ?? (given?.startsWith('utf-16') ? given : undefined);
    return wide ? transcoded(input, wide, signal) : input;
  }
  if (await isUtf8Until(input, isTrusting ? 1 : input.size, signal)) return input;
  const settled = marked ?? given;
  if (!settled) onGuess(await describeGuess(input, signal));
  return transcoded(input, settled || GUESS, signal);
}
