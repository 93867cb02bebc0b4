/** Where a table starts below any title, and whether its first row names its columns. */
import type { Expected } from '../format.js';
import { filledIn, isComment, isValue, lengthOf, type FirstRows, type SampleRow } from './sample.js';

const MOST_TITLE_ROWS = 50;
/** So many IDs with digits, such as u18, show that one with none is a name. */
const LEAST_CODES = 10;
const NO_NAME = /^([+-]?(nan|inf|infinity)|n\/?a|null|#.*[!?]|#n\/a|\?|)$/i;

export interface Start {
  /** The rows above it are a title. */
  row: number;
  isHeader: boolean;
}

const namesIn = ({ fields }: SampleRow) => fields.filter((field) => !NO_NAME.test(field)).length;

/** The rows that may be a title or the header: those down to the first that is surely data. */
function leadingRows({ rows, width }: FirstRows, { isPairs }: Expected): SampleRow[] {
  const usual = rows.at(-1)?.fields.length;
  const isData = (row: SampleRow) =>
    isPairs
      ? filledIn(row) > 1 && row.fields.length === usual
      : row.fields.length === width && filledIn(row) > width / 2 && row.fields.some(isValue);
  const first = rows.findIndex((row) => !isComment(row) && isData(row));
  return rows.slice(0, first < 0 ? MOST_TITLE_ROWS : Math.min(MOST_TITLE_ROWS, first + 1));
}

/** A word that the user took for a name may be a value, in a row of data below the real header. */
export function expectedHeader(sample: FirstRows, expected: Expected): number {
  const { rows, width } = sample;
  const isFull = (row: SampleRow) =>
    !isComment(row) && row.fields.length === width && filledIn(row) === width;
  const isData = (row: SampleRow, at: number) =>
    rows.slice(0, at).some(isFull) && (row.fields.some(isValue) || recurs(row, rows.slice(at + 1)));
  return leadingRows(sample, expected).findIndex(
    (row, at) =>
      expected.isHeader?.(row.fields) &&
      (!isComment(row) || row.fields.length === rows.at(-1)?.fields.length) &&
      !isData(row, at),
  );
}

/** In a table of words alone, a first row is data if most of its words come again below. */
function recurs({ fields }: SampleRow, below: SampleRow[]): boolean {
  const others = below.filter((row) => row.fields.some((field, column) => field !== fields[column]));
  const again = fields.filter((field, column) => field && others.some((row) => row.fields[column] === field));
  return again.length > fields.length / 2;
}

function likelyHeader(sample: FirstRows, expected: Expected): number {
  const { rows, width } = sample;
  const leading = leadingRows(sample, expected);
  const scores = leading.map((row) =>
    row.fields.some(isValue) || (lengthOf(row) > width && row !== leading.at(-2))
      ? 0
      : // A title may have more words than the table has columns.
        (lengthOf(row) > width ? width - 0.5 : namesIn(row)) - (isComment(row) ? 0.25 : 0),
  );
  const best = scores.indexOf(Math.max(...scores));
  if (best < 0 || scores[best] <= 0) return -1;
  const row = rows[best];
  if (expected.isHeaderless && namesIn(row) < width) return -1;
  const isUnnamedIndex = row.fields[0] === '' && filledIn(row) === width - 1;
  const isFull = scores[best] > lengthOf(rows[best + 1] ?? row) / 2 || isUnnamedIndex;
  const isRemark = isComment(row) && row.fields.length !== width;
  return isFull && !isRemark && !recurs(row, rows.slice(best + 1)) ? best : -1;
}

export function startOf(sample: FirstRows, expected: Expected): Start {
  const known = expectedHeader(sample, expected);
  const header = known >= 0 || expected.isPairs ? known : likelyHeader(sample, expected);
  if (header >= 0) return { row: header, isHeader: true };
  const { rows, width } = sample;
  const usual = expected.isPairs ? rows.at(-1)?.fields.length : width;
  const isTitle = (row: SampleRow) =>
    isComment(row)
      ? row.fields.length !== usual || filledIn(row) === 1
      : filledIn(row) === 1 &&
        width > 1 &&
        (expected.isPairs || row.fields.length === 1) &&
        row.fields[0] !== '' &&
        !isValue(row.fields[0]);
  const first = rows.slice(0, MOST_TITLE_ROWS).findIndex((row) => !isTitle(row));
  return { row: Math.max(0, first), isHeader: false };
}

const isNumber = (field = 'none') => Number.isFinite(Number(field));

/** IDs may be any text. So the first row of pairs is a header only if it leaves its row numbers unnamed, or tops numbers or codes. */
export function titlesPairs([{ fields: top }, ...body]: SampleRow[], isLegacy: boolean): boolean {
  if (top[0] === '' && top.length > 2 && !isNumber(top[1]) && !isNumber(top[2])) return true;
  const topsCodes = (field: string, column: number) =>
    !/\d/.test(field) && body.every(({ fields }) => /\d/.test(fields.at(column) ?? ''));
  if (!isLegacy && body.length >= LEAST_CODES && top.some(topsCodes) && !/\d/.test(top.join())) return true;
  const topsNumbers = (field: string, column: number) =>
    !isNumber(field) && body.every(({ fields }) => isNumber(fields.at(column)));
  return body.length > 0 && top.some(topsNumbers);
}
