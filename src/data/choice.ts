/** Chooses how each column is encoded, from the survey of the whole table. */
import { InputError } from '../errors.js';
import { isIdName } from '../formats/column-names.js';
import type { ValueType } from '../formats/columns.js';
import type { ColumnEncoding } from '../formats/encoding/schema.js';
import { countIn, meanOf } from '../formats/encoding/statistics.js';
import type { ColumnSurvey } from '../formats/encoding/survey.js';
import { quote } from '../formats/format.js';
import { MOST_LEVELS, type TableOptions } from '../formats/options.js';
import { sorted, textsOf } from '../formats/texts.js';

/** Words among numbers are mistakes if they are at most this share of the values. */
const STRAY_SHARE = 0.1;
/** Unless the column has so few values, and the words come so often, that it is a list of choices: 0, 1, 2, 3+. */
const CHOICES = { most: 20, leastWords: 5 };
/** With fewer rows than this, nothing can be told from the values being different. */
const ENOUGH_ROWS = 20;
const IDENTIFIER_SHARE = 0.9;
const BUCKETS = { least: 256, most: 1 << 18 };
/** Ranges from 0. */
const FAR = 4;
/** Text of so many words is prose, even if it recurs. */
const PROSE_WORDS = 5;
const ROW_NUMBER_NAME = /(^|[\s_.-])([Ii]d|ID|[Ii]ndex|[Rr]ow)$|[a-z]I[Dd]$/;

/** Why a column gives no features. */
export type LeftOut = { kind: 'left-out'; name: string; why: string };

/** A column whose levels are yet to be gathered. */
type Unlisted = { kind: 'category' | 'vocabulary'; name: string; indicator: boolean; needsLevels: true };
export type ColumnChoice = ColumnEncoding | Unlisted | LeftOut;

export interface ColumnRequests extends Pick<TableOptions, 'dateOrder'> {
  isCategorical: boolean;
  isHashed: boolean;
  /** Whether the choice is that of the first edition, which hashes all words, and categories of over 1,000 levels. */
  isLegacy: boolean;
}

const presentIn = ({ counts }: ColumnSurvey) =>
  counts.number + counts.doubt + counts.date + counts.time + counts.word;
/** All its different values, if they are few. */
export const fewLevelsIn = ({ numbers, texts }: ColumnSurvey) =>
  numbers && texts && [...new Set([...numbers.map(String), ...texts])].sort();

/** A value that does not suit the column's sort is refused when the rows are encoded, with its line. */
export function sortOf(survey: ColumnSurvey, isLabel = false): ValueType | 'text' {
  const { counts, units, texts } = survey;
  const [present, numbers] = [presentIn(survey), counts.number + counts.doubt];
  const values = Math.max(numbers, counts.date);
  const others = present - values;
  const isChoice = (fewLevelsIn(survey)?.length ?? Infinity) <= CHOICES.most;
  // 32:10 may be a ratio or a verse, and 59:30 beside 1:02:10 is no number of hours.
  const areOtherwise = survey.times.mayBeMinutes && (isChoice || survey.times.haveSeconds);
  if (present > 0 && counts.time === present && !areOtherwise) return 'time';
  if (others > values || present === 0 || !units) return 'text';
  // Such as "1 year" and "2 years".
  if (isChoice && units.length > 1 && units.every(([unit]) => /^\p{L}+$/u.test(unit))) return 'text';
  if (isChoice && others >= CHOICES.leastWords && (!isLabel || others > STRAY_SHARE * present)) return 'text';
  const fewWords = !isChoice && numbers >= counts.date && texts !== null && texts.length <= 3;
  const areStrays = others <= Math.max(1, STRAY_SHARE * present) || fewWords;
  return !areStrays ? 'text' : numbers >= counts.date ? 'number' : 'date';
}

/** The most usual unit, if most of the numbers have one or it is a currency. */
export function unitOf({ units, counts }: ColumnSurvey): string {
  const [unit, count] = units?.toSorted(([a, m], [b, n]) => n - m || (a < b ? -1 : 1)).at(0) ?? ['', 0];
  return 2 * count >= counts.number || /\p{Sc}/u.test(unit) ? unit : '';
}

export function numbersTheRows(
  name: string,
  { counts: { number: count }, sum, least, most }: ColumnSurvey,
): boolean {
  const isConsecutive =
    count >= ENOUGH_ROWS && most - least + 1 === count && meanOf(sum, count) === (least + most) / 2;
  return isConsecutive && ROW_NUMBER_NAME.test(name);
}

/** Whole numbers under such a name are most likely labels of things, whose order and size mean nothing. */
export const looksLikeId = (name: string, { areWhole, least, most }: ColumnSurvey) =>
  areWhole &&
  most - least > 1 &&
  (isIdName(name) || /(^|[\s_.-])(zip|(zip|post|postal)[\s_.-]?code|sku)$/i.test(name));

function asNumbers(name: string, survey: ColumnSurvey): ColumnEncoding | LeftOut {
  const { counts, sum } = survey;
  const mean = meanOf(sum, counts.number || 1);
  if (Number.isNaN(mean))
    throw new InputError(`the values of column ${quote(name)} add up to more than a 64-bit float holds`);
  if (numbersTheRows(name, survey)) return { kind: 'left-out', name, why: 'numbering the rows' };
  return { kind: 'number', name, indicator: counts.missing + counts.gap > 0, mean, unit: unitOf(survey) };
}

function asTimes(name: string, { counts, times }: ColumnSurvey): ColumnEncoding {
  return {
    kind: 'time',
    name,
    indicator: counts.missing + counts.gap > 0,
    mean: meanOf(times.sum, counts.time),
  };
}

function asDates(
  name: string,
  { counts, dates }: ColumnSurvey,
  order: TableOptions['dateOrder'],
): ColumnEncoding {
  const lead = order ? (order === 'day-first' ? 1 : -1) : dates[1].impossible - dates[0].impossible;
  const first = lead > 0 ? 'day' : lead < 0 ? 'month' : null;
  const mean = meanOf(dates[Number(first === 'month')].sum, counts.date);
  return { kind: 'date', name, indicator: counts.missing + counts.gap > 0, mean, first };
}

/**
 * A value that no other row has teaches nothing, but its words may: the "Mrs" in a name. So text that is mostly
 * different from row to row is cut into words, or left out if it is a single word.
 */
function asText(
  name: string,
  survey: ColumnSurvey,
  { isCategorical, isHashed, isLegacy }: ColumnRequests,
): ColumnChoice {
  const { counts, texts, sketch, numbers, wordCount } = survey;
  const common = { name, indicator: counts.missing > 0 };
  const different = texts?.length ?? countIn(sketch as Uint8Array);
  const [written, words] = [presentIn(survey) + counts.gap, counts.word + counts.time];
  const bucketsFor = (count: number) =>
    Math.min(BUCKETS.most, Math.max(BUCKETS.least, 2 ** Math.ceil(Math.log2(4 * count))));
  if (written === 0) return { kind: 'left-out', name, why: 'having no values' };
  if (!isCategorical) {
    const wordsEach = wordCount / words;
    const isVaried = different > written / 2 || (!texts && (isLegacy || wordsEach >= PROSE_WORDS));
    if (isVaried && wordsEach >= (written >= ENOUGH_ROWS ? 2 : 3)) {
      if (isHashed || isLegacy)
        return { kind: 'words', ...common, buckets: bucketsFor(different * wordsEach) };
      return { kind: 'vocabulary', ...common, needsLevels: true };
    }
    const areAllDifferent = different >= IDENTIFIER_SHARE * (written - (numbers ? 0 : counts.number));
    if (!isHashed && words >= Math.max(ENOUGH_ROWS, written / 2) && areAllDifferent)
      return {
        kind: 'left-out',
        name,
        why: 'being different in nearly every row, like an ID (see --categorical)',
      };
  }
  const areAllAtHand = texts && numbers?.length === 0;
  if (!isHashed && !isLegacy)
    return {
      kind: 'category',
      ...common,
      ...(areAllAtHand ? { levels: sorted(textsOf(texts)) } : { needsLevels: true }),
    };
  const levels = isLegacy && fewLevelsIn(survey);
  if (levels) return { kind: 'category', ...common, levels: textsOf(levels) };
  return { kind: 'hashed', ...common, buckets: bucketsFor(different + (numbers?.length ?? counts.number)) };
}

export const hashedPastLimit = ({ kind, name, indicator }: Unlisted): ColumnEncoding => ({
  kind: kind === 'category' ? 'hashed' : 'words',
  name,
  indicator,
  buckets: MOST_LEVELS.count,
});

export function chooseColumn(name: string, survey: ColumnSurvey, wishes: ColumnRequests): ColumnChoice {
  const sort = sortOf(survey);
  if (sort === 'text') return asText(name, survey, wishes);
  if (sort === 'time') return asTimes(name, survey);
  return sort === 'date' ? asDates(name, survey, wishes.dateOrder) : asNumbers(name, survey);
}

/**
 * What to measure a column from, if all its values lie far from 0 for their range, as dates do. That keeps their digits
 * in products and in f32. It is near their mean, at a place where none is likely to be and so become a zero.
 */
export function originFor({ least, most, areWhole }: ColumnSurvey, mean: number): number {
  const range = most - least;
  if (!(range > 0 && Math.max(least, -most) > FAR * range)) return 0;
  return areWhole ? Math.floor(mean) + 0.5 : mean + range / (1000 * Math.PI);
}
