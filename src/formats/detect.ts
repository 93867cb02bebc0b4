/** Tells a file's format from its content. */
import { readRange, type Input } from './input.js';
import { NUMBER } from './lines.js';
import { isNpy } from './npy.js';

export type Format = 'libsvm' | 'text' | 'parquet' | 'npy' | 'empty';

const HEAD = { bytes: 16 << 10, lines: 100 };
const LABEL_LIST = /^[+-]?\d+(:[^,]+)?(,[+-]?\d+(:[^,]+)?)*,?$/;
const ENTRY = /^(qid|[+-]?\d+):/;
const TIME_OF_DAY = /^\d\d?:\d\d(:\d\d(\.\d+)?)?([ap]m)?([,;|"].*)?$/i;

const isLabel = (token: string) => NUMBER.test(token) || LABEL_LIST.test(token);

/** True of every line that the LIBSVM reader accepts. */
const mayBeLibsvm = ([first, ...rest]: string[]) =>
  (isLabel(first) || ENTRY.test(first)) && rest.every((token) => token.includes(':'));

/** A label and then an index and a value, whatever else may be wrong with the line. */
const showsEntries = ([first, second = '']: string[]) =>
  (isLabel(first) || (!/[,;|"]/.test(first) && !second.endsWith(':'))) &&
  ENTRY.test(second) &&
  !TIME_OF_DAY.test(second);

/** The first lines that are not blank or comments, cut at blanks. */
function tokensIn(head: Buffer, isWhole: boolean): string[][] {
  // The last token may be cut short.
  const text = isWhole ? head.toString() : head.toString().replace(/(?<=\s)\S*$/, '');
  return text
    .split(/[\r\n]+/)
    .map((line) => line.split('#', 1)[0].trim())
    .filter(Boolean)
    .slice(0, HEAD.lines)
    .map((line) => line.split(/\s+/));
}

/**
 * Some text is both: `1,0,3` is a row of three labels and no features, or of a table with no header. It is LIBSVM
 * unless there is a reason to expect a table, such as a column that the user has named.
 */
export async function formatOf(input: Input, expectsTable: boolean): Promise<Format> {
  const head = await readRange(input, 0, HEAD.bytes);
  if (await isNpy(input)) return 'npy';
  // A header may start with these letters too, but no text has a control character so soon after them.
  if (
    head.toString('latin1', 0, 4) === 'PAR1' &&
    head.subarray(4, 12).some((byte) => byte < 9 || byte === 0x15)
  )
    return 'parquet';
  const isWhole = head.length === input.size;
  const lines = tokensIn(head, isWhole);
  if (lines.length === 0) return isWhole ? 'empty' : expectsTable ? 'text' : 'libsvm';
  const [first] = lines;
  if (expectsTable) return isLabel(first[0]) && showsEntries(first) ? 'libsvm' : 'text';
  if (showsEntries(first)) return 'libsvm';
  if (lines.every(mayBeLibsvm) || (mayBeLibsvm(first) && (first.length > 1 || NUMBER.test(first[0]))))
    return 'libsvm';
  const shown = lines.filter(showsEntries).length;
  return shown >= (isLabel(first[0]) ? 1 : lines.length / 2) ? 'libsvm' : 'text';
}
