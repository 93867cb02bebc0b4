/** Chooses how each column is encoded, from the survey of the whole table. */
import { InputError } from '../../errors.js';
import { MOST_CLASSES } from '../rows.js';
import type { Column, TableEncoding } from './encoding.js';
import { MOST_BUCKETS, type TableOptions } from './options.js';
import { quote } from './records.js';
import { countIn, meanOf } from './statistics.js';
import type { ColumnSurvey } from './survey.js';

/** Words among numbers are mistakes if they are at most this share of the values. */
const STRAY_SHARE = 0.1;
/** Unless the column has so few values, and the words come so often, that it is a list of choices: 0, 1, 2, 3+. */
const CHOICES = { most: 20, leastWords: 5 };
/** With fewer rows than this, nothing can be told from the values being different. */
const ENOUGH_ROWS = 20;
const IDENTIFIER_SHARE = 0.9;
const LEAST_BUCKETS = 256;
const ID_NAME = /(^|[\s_.-])([Ii]d|ID|[Ii]ndex|[Rr]ow)$|[a-z]I[Dd]$/;

/** Why a column gives no features. */
export type LeftOut = { kind: 'left-out'; name: string; why: string };

const presentIn = ({ counts }: ColumnSurvey) => counts.number + counts.doubt + counts.date + counts.word;
const levelsIn = ({ numbers, texts }: ColumnSurvey) =>
  numbers && texts && [...new Set([...numbers.map(String), ...texts])].sort();

/** A value that does not suit the column's sort is refused when the rows are encoded, with its line. */
function sortOf(survey: ColumnSurvey, isLabel = false): 'number' | 'date' | 'text' {
  const { counts, units, texts } = survey;
  const [present, numbers] = [presentIn(survey), counts.number + counts.doubt];
  const values = Math.max(numbers, counts.date);
  const others = present - values;
  const isChoice = (levelsIn(survey)?.length ?? Infinity) <= CHOICES.most;
  if (others > values || present === 0 || !units) return 'text';
  // Such as "1 year" and "2 years".
  if (isChoice && units.length > 1 && units.every(([unit]) => /^\p{L}+$/u.test(unit))) return 'text';
  if (isChoice && others >= CHOICES.leastWords && (!isLabel || others > STRAY_SHARE * present)) return 'text';
  const fewWords = !isChoice && texts !== null && texts.length <= 3;
  const areStrays = others <= Math.max(1, STRAY_SHARE * present) || fewWords;
  return !areStrays ? 'text' : numbers >= counts.date ? 'number' : 'date';
}

/** The most usual unit, if most of the numbers have one or it is a currency. */
function unitOf({ units, counts }: ColumnSurvey): string {
  const [unit, count] = units?.toSorted(([a, m], [b, n]) => n - m || (a < b ? -1 : 1)).at(0) ?? ['', 0];
  return 2 * count >= counts.number || /\p{Sc}/u.test(unit) ? unit : '';
}

function asNumbers(name: string, survey: ColumnSurvey): Column | LeftOut {
  const { counts, sum, least, most } = survey;
  const mean = meanOf(sum, counts.number || 1);
  if (Number.isNaN(mean))
    throw new InputError(`the values of column ${quote(name)} add up to more than a 64-bit float holds`);
  const countsRows = most - least + 1 === counts.number && mean === (least + most) / 2;
  if (countsRows && counts.number >= ENOUGH_ROWS && ID_NAME.test(name))
    return { kind: 'left-out', name, why: 'numbering the rows' };
  return { kind: 'number', name, indicator: counts.missing + counts.gap > 0, mean, unit: unitOf(survey) };
}

function asDates(name: string, { counts, dates }: ColumnSurvey, order: TableOptions['dateOrder']): Column {
  const lead = order ? (order === 'day-first' ? 1 : -1) : dates[1].impossible - dates[0].impossible;
  const first = lead > 0 ? 'day' : lead < 0 ? 'month' : null;
  const mean = meanOf(dates[Number(first === 'month')].sum, counts.date);
  return { kind: 'date', name, indicator: counts.missing + counts.gap > 0, mean, first };
}

/**
 * A value that no other row has teaches nothing, but its words may: the "Mrs" in a name. So text that is mostly
 * different from row to row is cut into words, or left out if it is a single word.
 */
function asText(name: string, survey: ColumnSurvey, isAsked: boolean): Column | LeftOut {
  const { counts, texts, sketch, numbers, wordCount } = survey;
  const common = { name, indicator: counts.missing > 0 };
  const different = texts?.length ?? countIn(sketch as Uint8Array);
  const written = presentIn(survey) + counts.gap;
  const levels = levelsIn(survey);
  const bucketsFor = (count: number) =>
    Math.min(MOST_BUCKETS, Math.max(LEAST_BUCKETS, 2 ** Math.ceil(Math.log2(4 * count))));
  if (written === 0) return { kind: 'left-out', name, why: 'having no values' };
  if (!isAsked) {
    const wordsEach = wordCount / counts.word;
    const isVaried = !texts || different > written / 2;
    if (isVaried && wordsEach >= (written >= ENOUGH_ROWS ? 2 : 3))
      return { kind: 'words', ...common, buckets: bucketsFor(different * wordsEach) };
    if (
      counts.word >= Math.max(ENOUGH_ROWS, written / 2) &&
      different >= IDENTIFIER_SHARE * (written - (numbers ? 0 : counts.number))
    )
      return {
        kind: 'left-out',
        name,
        why: 'being different in nearly every row, like an ID (see --categorical)',
      };
  }
  if (levels) return { kind: 'category', ...common, levels };
  return { kind: 'hashed', ...common, buckets: bucketsFor(different + (numbers?.length ?? counts.number)) };
}

export function chooseColumn(
  name: string,
  survey: ColumnSurvey,
  isCategorical: boolean,
  dateOrder?: TableOptions['dateOrder'],
): Column | LeftOut {
  const sort = sortOf(survey);
  if (sort === 'text') return asText(name, survey, isCategorical);
  return sort === 'date' ? asDates(name, survey, dateOrder) : asNumbers(name, survey);
}

export function chooseLabel(name: string, survey: ColumnSurvey): TableEncoding['label'] {
  if (sortOf(survey, true) === 'number') return { name, unit: unitOf(survey), classes: null };
  const classes = levelsIn(survey);
  if (classes && classes.length <= MOST_CLASSES) return { name, unit: '', classes };
  throw new InputError(
    `the label ${quote(name)} is text with more different values than the limit of ${MOST_CLASSES} classes, or with very long ones`,
  );
}
