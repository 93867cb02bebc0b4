/** LIBSVM text, and how it is told from a table. */
import type { RowFormat } from '../format.js';
import { NUMBER } from '../lines.js';
import { parseLibsvm } from './parse.js';

const MOST_LINES = 100;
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
    .slice(0, MOST_LINES)
    .map((line) => line.split(/\s+/));
}

export const libsvm: RowFormat = {
  name: 'libsvm',
  isBinary: false,
  readRows: parseLibsvm,

  /**
   * Some text is both: `1,0,3` is a row of three labels and no features, or of a table with no header. It is LIBSVM
   * unless there is a reason to expect a table, such as a column that the user has named.
   */
  recognises(head, { isWhole, expectsTable }) {
    const lines = tokensIn(head, isWhole);
    if (lines.length === 0) return !expectsTable;
    const [first] = lines;
    if (expectsTable) return isLabel(first[0]) && showsEntries(first);
    if (showsEntries(first) || lines.every(mayBeLibsvm)) return true;
    if (mayBeLibsvm(first) && (first.length > 1 || NUMBER.test(first[0]))) return true;
    return lines.filter(showsEntries).length >= (isLabel(first[0]) ? 1 : lines.length / 2);
  },
};

/** Whether the file has nothing but blanks and comments. */
export const isBlank = (head: Buffer, isWhole: boolean) => isWhole && tokensIn(head, isWhole).length === 0;
