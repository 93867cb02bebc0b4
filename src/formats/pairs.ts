/** Tables whose first two columns are a user and an item. They are read whole. */
import { InputError } from '../errors.js';
import { readRange, type Input } from './input.js';
import { requirePlainText } from './lines.js';

const LARGEST_TABLE_BYTES = 256 << 20;
const USER_COLUMN = /^(user|customer|member|visitor|client)s?[ _.-]?(id|name)?$|^uid$/i;

export type Pair = [user: string, item: string];

interface Row {
  fields: string[];
  line: number;
}

/** The first of tab, comma and semicolon that the first line has outside quotes, or else a blank. */
function separatorOf(text: string): string {
  const first = /\S.*/.exec(text.slice(0, 1 << 16).replace(/"[^"]*"/g, 'x'))?.[0].trimEnd() ?? '';
  return ['\t', ',', ';'].find((each) => first.includes(each)) ?? ' ';
}

function* rowsOf(name: string, text: string): Generator<Row> {
  const separator = separatorOf(text);
  const [padding, stops] = separator === ' ' ? ['[ \\t]*', ' \\t'] : [' *', separator];
  const field = new RegExp(`${padding}(?:"([^"]*(?:""[^"]*)*)"|(?!["\\x20])([^${stops}\\r\\n]*))`, 'y');
  const ending = new RegExp(`${padding}(\\r\\n?|\\n|$)|${padding}[${stops}]`, 'y');
  let [line, fields] = [1, [] as string[]];
  for (let at = 0, firstLine = 1; at < text.length || fields.length > 0; at = ending.lastIndex) {
    field.lastIndex = at;
    const found = field.exec(text);
    ending.lastIndex = field.lastIndex;
    const end = found && ending.exec(text);
    if (!end) throw new InputError(`${name}:${line}: a quoted field is not closed, or text follows it`);
    const quoted = found.at(1);
    fields.push(quoted?.replaceAll('""', '"') ?? found[2].trim());
    line += quoted?.match(/\r\n?|\n/g)?.length ?? 0;
    if (end.at(1) === undefined) continue;
    if (fields.some(Boolean)) yield { fields, line: firstLine };
    [fields, firstLine] = [[], ++line];
  }
}

async function textOf(input: Input): Promise<string> {
  if (input.size > LARGEST_TABLE_BYTES) {
    throw new InputError(
      `${input.name} is past the limit of ${LARGEST_TABLE_BYTES >> 20} MiB for a user–item table`,
    );
  }
  await requirePlainText(input);
  const bytes = await readRange(input, 0, input.size);
  try {
    return new TextDecoder('utf-8', { fatal: true }).decode(bytes);
  } catch {
    const [before] = bytes.toString().split('\ufffd', 1);
    throw new InputError(`${input.name}:${before.split('\n').length}: the text is not UTF-8`);
  }
}

function pairOf(name: string, { fields: [user, item], line }: Row): Pair {
  if (!user || !item) throw new InputError(`${name}:${line}: a row needs a user and an item`);
  if (/\p{Cc}/u.test(user + item))
    throw new InputError(`${name}:${line}: an ID holds a tab, a line break or another control character`);
  return [user, item];
}

const isNumber = (field: string) => Number.isFinite(Number(field));

/** The first row is a header if it names a column of users, or has text above a column of numbers. */
export async function readPairs(input: Input): Promise<{ pairs: Pair[]; header: Pair | null }> {
  const pairs: Pair[] = [];
  /** The columns that have text in the first row, and so far only numbers below. */
  let titled: number[] = [];
  for (const row of rowsOf(input.name, await textOf(input))) {
    const { fields } = row;
    titled =
      pairs.length === 0
        ? fields.flatMap((field, column) => (isNumber(field) ? [] : column))
        : titled.filter((column) => isNumber(fields[column]));
    pairs.push(pairOf(input.name, row));
  }
  const hasHeader = USER_COLUMN.test(pairs.at(0)?.[0] ?? '') || (pairs.length > 1 && titled.length > 0);
  return hasHeader ? { pairs: pairs.slice(1), header: pairs[0] } : { pairs, header: null };
}
