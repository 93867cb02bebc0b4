/** Tables whose first two columns are a user and an item. They are read whole. */
import { InputError } from '../errors.js';
import { formatOf } from './detect.js';
import type { Input } from './input.js';
import { requirePlainText } from './lines.js';
import { forEachRow, openTable } from './tables/file.js';
import type { DialectOptions } from './tables/options.js';
import { fieldsOf, RowFault, type Records } from './tables/records.js';

const LARGEST_TABLE_BYTES = 256 << 20;
const USER_COLUMN = /^(user|customer|member|visitor|client)s?[ _.-]?(id|name)?$|^uid$/i;

export type Pair = [user: string, item: string];

function pairIn(row: Records, first: number): Pair {
  const [user, item] = row.count > first + 1 ? [row.text(first), row.text(first + 1)] : [];
  if (!user || !item) throw new RowFault('a row needs a user and an item');
  if (/\p{Cc}/u.test(user + item))
    throw new RowFault('an ID holds a tab, a line break or another control character');
  return [user, item];
}

const isNumber = (field: string) => Number.isFinite(Number(field));
const namesUsers = ([first, second = '']: string[]) => USER_COLUMN.test(first || second);

/** The first row of text is a header if it names a column of users, or has text above a column of numbers. */
export async function readPairs(
  input: Input,
  options: DialectOptions = {},
): Promise<{ pairs: Pair[]; notices: string[] }> {
  if (input.size > LARGEST_TABLE_BYTES) {
    throw new InputError(
      `${input.name} is past the limit of ${LARGEST_TABLE_BYTES >> 20} MiB for a user–item table`,
    );
  }
  await requirePlainText(input);
  const expected = { isPairs: true, isHeader: (fields: string[]) => fields.length > 1 && namesUsers(fields) };
  const file = await openTable(input, await formatOf(input, true), options, expected);
  const { layout, notices } = file;
  const pairs: Pair[] = [];
  let top: string[] = [];
  /** The columns that have text in the first row, and so far only numbers below. */
  let titled: number[] = [];
  /** A header may leave a first column of row numbers unnamed. */
  let first = 0;
  await forEachRow(file, (row) => {
    if (pairs.length === 0 && layout.format === 'text') {
      top = fieldsOf(row);
      titled = top.flatMap((field, column) => (isNumber(field) ? [] : column));
      if (top[0] === '' && top.length > 2 && titled.includes(1) && titled.includes(2)) first = 1;
    } else titled = titled.filter((column) => column < row.count && isNumber(row.text(column)));
    pairs.push(pairIn(row, first));
  });
  if (top.length === 0) return { pairs, notices };
  if (!(options.header ?? (first > 0 || namesUsers(top) || (pairs.length > 1 && titled.length > 0))))
    return { pairs, notices };
  return {
    pairs: pairs.slice(1),
    notices: [...notices, `the first row (${pairs[0].join(', ')}) is taken for a header`],
  };
}
