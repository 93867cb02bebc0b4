/** Works out how delimited text is written, from its first rows and its last. No split of the file has a say. */
import { readRange, type Input } from '../input.js';
import { nextLineStart } from '../lines.js';
import { isIpAddress, readNumber, type Marks } from '../cells.js';
import type { TextLayout } from './read.js';
import { expectedHeader, startOf, titlesPairs } from './header.js';
import { separatorNamed } from '../options.js';
import { quote, type Expected, type Opening } from '../format.js';
import { isValue, lengthOf, sampleOf, type FirstRows, type SampleRow } from './sample.js';

const SAMPLE = { bytes: 64 << 10, lines: 4 };
const TAIL_BYTES = 64 << 10;
/** Most text has blanks in it, so they separate fields only if they do clearly better. */
const BLANKS = { handicap: 0.9, leastAgreement: 0.6 };
const TOTAL = /^((grand )?totals?|sum|summe|gesamt|totale|totaal)\s?:?$/i;

export interface Dialect {
  layout: TextLayout;
  /** The bytes that hold the rows. */
  start: number;
  end: number;
  linesAbove: number;
  /** Whether the first row of data is 0, 1, 2…, which is also the header of a data frame that has no names. */
  startsByCounting: boolean;
  notices: string[];
  warnings: string[];
}

/** Past a byte-order mark, the lines that are to be skipped, and a spreadsheet's `sep=;`. */
async function preamble(input: Input, skip: number) {
  let start = (await readRange(input, 0, 3)).toString() === '\ufeff' ? 3 : 0;
  let lines = 0;
  const declared = /^"?sep=(\p{ASCII})"?[,;\t]*[\r\n]/iu.exec(
    (await readRange(input, start, start + 256)).toString(),
  );
  for (; lines < Math.max(skip, declared ? 1 : 0) && start < input.size; lines++)
    start = await nextLineStart(input, start);
  return { start, lines, declared: declared?.[1] };
}

const digitsIn = ({ rows }: FirstRows) =>
  rows.reduce((sum, { fields }) => sum + fields.filter((each) => readNumber(each)).join('').length, 0);

/** The separator under which the rows agree best on their length. Of equals, the first that makes most numbers. */
function bestSample(bytes: Uint8Array, quote: string, expected: Expected): FirstRows {
  const hasLonePipe = Buffer.from(bytes.subarray(0, 4096)).includes(' | ');
  const rarer = expected.isList ? [] : expected.isPairs && !hasLonePipe ? [' ', '|'] : ['|', ' '];
  const samples = ['\t', ',', ';', ...rarer].map((separator) =>
    sampleOf(bytes, { separator, quote }, expected.isPairs ? 2 : Infinity),
  );
  const named = samples.filter((sample) => expectedHeader(sample, expected) >= 0);
  const isSpaced = (sample: FirstRows) => sample.separator === ' ';
  const fit = (named.length > 0 ? named : samples).filter(
    (sample) => sample.width > 1 && (!isSpaced(sample) || sample.agreement >= BLANKS.leastAgreement),
  );
  const scoreOf = (sample: FirstRows) =>
    sample.agreement *
    (isSpaced(sample) || (sample.separator === '|' && rarer[0] === ' ') ? BLANKS.handicap : 1);
  const best = fit.filter((sample) => scoreOf(sample) === Math.max(...fit.map(scoreOf)));
  const [first = named.find(({ separator }) => separator === ',') ?? named.at(0) ?? samples[1], second] =
    best;
  const isContested = first.separator === ',' && best.length > 1 && !isSpaced(second);
  return isContested && digitsIn(second) > digitsIn(first) ? second : first;
}

/** Text is in single quotes if the whole of its first line is, as in `'age','vote'`. */
const quoteIn = (bytes: Buffer) =>
  /^\s*'[^'\r\n]*'( *[\t,;| ] *'[^'\r\n]*')*[\t,;| ]*[\r\n]/.test(bytes.toString('latin1')) &&
  !/[\t,;|\n]"/.test(bytes.toString('latin1'))
    ? "'"
    : '"';

/** A number that can be read only one way, such as 2,5 or 1,234.5, shows the decimal mark of all the others. */
function marksOf(rows: SampleRow[], separator: string, isLegacy: boolean): Marks {
  const votes = { '.': 0, ',': 0 };
  for (const field of rows.flatMap(({ fields }) => fields)) {
    const number = /[.,]/.test(field) ? readNumber(field.trim()) : null;
    if (!number || (!isLegacy && isIpAddress(field))) continue;
    if (Number.isNaN(number[',']) || (separator === ',' && !field.includes(','))) {
      if (!Number.isNaN(number['.'])) votes['.']++;
    } else if (Number.isNaN(number['.']) && (field.includes(',') || separator === ';')) votes[',']++;
  }
  if (votes['.'] + votes[','] === 0) return { decimal: '.', doubted: separator === ';' ? '.,' : ',' };
  return { decimal: votes[','] > votes['.'] ? ',' : '.', doubted: '' };
}

/** Leaves out the end of a code fence, and a last row of totals. */
async function endOf(input: Input, start: number, sample: FirstRows, warnings: string[]) {
  const from = Math.max(start, input.size - TAIL_BYTES);
  const tail = await readRange(input, from, input.size);
  const lines = [...tail.toString('latin1').matchAll(/[^\r\n]+/g)].filter(([line]) => /[^\s,;|]/.test(line));
  let end = input.size;
  if (lines.at(-1)?.[0].trim() === '```') end = from + (lines.pop()?.index ?? 0);
  const last = lines.at(-1);
  if (!last || lines.length < 3) return end;
  const [row] = sampleOf(tail.subarray(last.index, last.index + last[0].length), sample).rows;
  const [word = '', ...rest] = row?.fields.filter(Boolean) ?? [];
  const isUsual = sample.rows.filter(({ fields }) => fields.includes(word)).length > 1;
  if (!TOTAL.test(word) || isUsual || rest.length === 0 || !rest.every(isValue)) return end;
  warnings.push(`the last row, which starts with ${quote(word)}, is taken for totals and left out`);
  return from + last.index;
}

/** Where a blank line may be a row, those at the end of the file are none. */
async function withoutBlankEnd(
  input: Input,
  start: number,
  { keepsEmptyRows }: Opening,
  end: number,
): Promise<number> {
  if (!keepsEmptyRows) return end;
  const from = Math.max(start, end - TAIL_BYTES);
  return from + (await readRange(input, from, end)).findLastIndex((byte) => byte > 32 || byte === 9) + 1;
}

/** Separators at the ends of the lines make no columns. R writes no name above its column of row names. */
function shapeOf(
  header: SampleRow | null,
  body: SampleRow[],
  { width }: FirstRows,
  { isPairs, widths }: Expected,
) {
  const longest = body.reduce((most, row) => Math.max(most, lengthOf(row)), 0);
  if (isPairs)
    return { header: header?.fields ?? null, width: Math.max(2, longest, header ? lengthOf(header) : 0) };
  if (!header)
    return {
      header,
      width: widths?.includes(width) ? width : Math.min(width, longest),
    };
  const { fields } = header;
  const isLonger = longest > fields.length && body.every((row) => row.fields.length === fields.length + 1);
  if (isLonger && hasRowNames(body)) return { header: ['', ...fields], width: fields.length + 1 };
  const named = fields.slice(0, Math.max(lengthOf(header), Math.min(fields.length, longest)));
  return { header: named, width: named.length };
}

/** They all differ, and either count the rows or are not numbers. */
const hasRowNames = (body: SampleRow[]) =>
  new Set(body.map(({ fields }) => fields[0])).size === Math.max(2, body.length) &&
  body.every(({ fields: [name] }, row) => !isValue(name) || Number(name) === row + 1);

export async function sniffDialect(input: Input, opening: Opening): Promise<Dialect> {
  const { options, expected, isLegacy } = opening;
  const above = await preamble(input, options.skip ?? 0);
  let sampleEnd = above.start + SAMPLE.bytes;
  for (let line = 0; line < SAMPLE.lines; line++) sampleEnd = await nextLineStart(input, sampleEnd);
  const bytes = await readRange(input, above.start, sampleEnd);
  const given = options.separator === undefined ? above.declared : separatorNamed(options.separator);
  const quoteMark = isLegacy || given === "'" ? '"' : quoteIn(bytes);
  const sample = given
    ? sampleOf(bytes, { separator: given, quote: quoteMark }, expected.isPairs ? 2 : Infinity)
    : bestSample(bytes, quoteMark, expected);
  const { rows, separator } = sample;

  const found = startOf(sample, expected);
  const isOverruled = options.skip !== undefined && found.row > 0;
  const first = isOverruled || (options.header === false && found.isHeader) ? 0 : found.row;
  const top = rows.at(first);
  const looksLikeHeader = expected.isPairs
    ? top !== undefined && (expected.isHeader?.(top.fields) || titlesPairs(rows.slice(first), isLegacy))
    : isOverruled
      ? !rows[0].fields.some(isValue)
      : found.isHeader;
  const isHeader = options.header ?? looksLikeHeader;
  const body = rows.slice(first + Number(isHeader));
  const [notices, warnings]: string[][] = [[], []];
  if (top && first > 0) {
    const title = quote(rows[0].fields.filter(Boolean).join(' '));
    notices.push(
      `the table starts at line ${above.lines + top.start[1] + 1}, below the title ${title} (see --skip)`,
    );
  }
  const [offset, lines] = (isHeader ? top?.end : top?.start) ?? [0, 0];
  const start = Math.min(input.size, above.start + offset);
  const marks = options.decimal
    ? { decimal: options.decimal, doubted: '' }
    : marksOf(body, separator, isLegacy);
  const counted = top?.fields.slice(top.fields[0] === '' ? 1 : 0) ?? [];
  const shape = shapeOf((isHeader && top) || null, body, sample, expected);
  return {
    layout: {
      format: 'text',
      separator,
      quote: quoteMark,
      marks,
      ...shape,
      shortRows: options.shortRows ?? false,
      isRagged: expected.isPairs ?? false,
    },
    start,
    end: await withoutBlankEnd(
      input,
      start,
      opening,
      expected.isPairs && !/^```/.test(rows.at(0)?.fields[0] ?? '')
        ? input.size
        : await endOf(input, start, sample, warnings),
    ),
    startsByCounting:
      options.header === undefined &&
      !isHeader &&
      counted.length > 1 &&
      counted.every((field, k) => field === `${k}`),
    linesAbove: above.lines + lines,
    notices,
    warnings,
  };
}
