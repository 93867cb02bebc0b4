/** What one cell becomes under its column's encoding. Whole columns and a model's single rows both go by this. */
import { fold, isMissing, isUsualWord, plainNumber, readCell, type Cell, type Spelling } from '../cells.js';
import type { ValueType } from '../columns.js';
import { quote, RowFault } from '../format.js';
import { placeOf, placeOfBytes, textsOf } from '../texts.js';
import { indexOf, levelFinder } from './levels.js';
import { widthOf, type ColumnEncoding, type LabelEncoding, type Offset } from './schema.js';
import { forEachWord, hashOfText, wordsIn } from './words.js';

/** For a category that the encoding does not have. */
export const UNSEEN = -1;
/** Beside one of these, 450 may be 450 or 450 thousand. */
const MULTIPLIER = /(^|\p{Sc})(k|m|b|bn|mn|mio|mrd|tsd|thousand|[mb]illion|lakh|crore|[kmgt]i?b)s?$/iu;

/** Gives a number, or the place of a level or a bucket, or those of a text's words, ascending. NaN is missing. */
export type FieldReader<Result = number | Uint32Array> = (text: string, isBare: boolean) => Result;

export interface Coder<Result = number | Uint32Array> {
  /** The type of the values that it takes as they are. Any others it reads as text. */
  takes: ValueType | null;
  /** The text has been through `tidy`. It throws a RowFault. */
  read: FieldReader<Result>;
}

export const cellFault = (name: string, text: string, why: string) =>
  new RowFault(`in column ${quote(name)}, ${quote(text)} ${why}`);

function misfit(name: string, text: string, cell: Cell, sort: string, { isTraining }: Spelling): RowFault {
  const why =
    cell.kind === 'doubt' && sort === 'number' ? cell.why : `is not a ${sort} like the column's other values`;
  const advice = why.includes('--decimal')
    ? ''
    : `; if it stands for no value, give --missing ${quote(text)}`;
  return cellFault(
    name,
    text,
    why + advice + (isTraining ? '; for a column of categories, give --categorical' : ''),
  );
}

const describeUnit = (unit: string) => (unit ? `the unit ${unit}` : 'no unit');

/** A bare number is taken to be in the column's unit, unless it could as well be a hundredth or a thousandth of that. */
function numberCoder(name: string, unit: string, spelling: Spelling, hasGaps = true): Coder<number> {
  const { isLegacy, isTyped, isTraining } = spelling;
  const isScaled = !isLegacy && MULTIPLIER.test(unit);
  const needsUnit = isScaled || unit === '%';
  return {
    takes: !needsUnit || (!isScaled && isTyped && (isLegacy || !isTraining)) ? 'number' : null,
    read(text) {
      const cell = readCell(text, spelling);
      if (cell.kind === 'missing' || (cell.kind === 'gap' && hasGaps)) return NaN;
      if (cell.kind !== 'number') throw misfit(name, text, cell, 'number', spelling);
      if (cell.unit === unit || (cell.unit === '' && (!needsUnit || cell.value === 0))) return cell.value;
      const units = `has ${describeUnit(cell.unit)}, and the column's other values have ${describeUnit(unit)}`;
      throw cellFault(name, text, `${units}; write them alike`);
    },
  };
}

const dateCoder = (name: string, first: 'day' | 'month' | null, spelling: Spelling): Coder<number> => ({
  takes: 'date',
  read(text) {
    const cell = readCell(text, spelling);
    if (cell.kind === 'missing' || cell.kind === 'gap') return NaN;
    if (cell.kind === 'number' && Math.abs(cell.value) > 1e8)
      throw cellFault(
        name,
        text,
        'is a number among dates; if it counts from 1970, write it as a date, such as 2024-12-31T08:00',
      );
    if (cell.kind !== 'date') throw misfit(name, text, cell, 'date', spelling);
    const possible = [...new Set(first ? [cell.days[Number(first === 'month')]] : cell.days)].filter(
      Number.isFinite,
    );
    if (possible.length === 1) return possible[0];
    const why = first ? `does not have the ${first} first` : 'may have the day or the month first';
    const advice = spelling.isTraining
      ? `, or give ${first ? '--ignore or --categorical' : '--date-order'}`
      : '';
    throw cellFault(name, text, `${why}; write dates as 2024-12-31${advice}`);
  },
});

const timeCoder = (name: string, spelling: Spelling): Coder<number> => ({
  takes: 'time',
  read(text) {
    const cell = readCell(text, spelling);
    if (cell.kind === 'missing' || cell.kind === 'gap') return NaN;
    if (cell.kind !== 'time') throw misfit(name, text, cell, 'time', spelling);
    return cell.hours;
  },
});

/**
 * In other data than the training table, `means` says whether a word such as NA is a value, since one format has it in
 * quotes and another bare.
 */
function textCoder<Result>(
  spelling: Spelling,
  read: (text: string) => Result,
  means: (word: string, isBare: boolean) => boolean = (_, isBare) => !isBare,
): Coder<Result | number> {
  const { isTraining, isLegacy, missingNumbers, marks } = spelling;
  const isAbsent = (text: string, isBare: boolean) =>
    !isTraining && !isLegacy && isUsualWord(text, spelling)
      ? !means(text, isBare)
      : isMissing(text, spelling, isBare) ||
        (missingNumbers.size > 0 && missingNumbers.has(plainNumber(text, marks)));
  return { takes: null, read: (text, isBare) => (isAbsent(text, isBare) ? NaN : read(text)) };
}

function categoryCoder(given: Parameters<typeof indexOf>[0], hadMissing: boolean, spelling: Spelling) {
  const levels = indexOf(given);
  const means = (word: string, isBare: boolean) => placeOf(levels, word) >= 0 && !(isBare && hadMissing);
  return textCoder(spelling, levelFinder(levels, spelling), means);
}

function distinctAscending(places: number[]): Uint32Array {
  const sorted = Uint32Array.from(places).sort();
  let kept = 0;
  for (const place of sorted) if (kept === 0 || place !== sorted[kept - 1]) sorted[kept++] = place;
  return sorted.subarray(0, kept);
}

export function coderFor(column: ColumnEncoding, spelling: Spelling): Coder {
  switch (column.kind) {
    case 'number':
      return numberCoder(column.name, column.unit, spelling);
    case 'date':
      return dateCoder(column.name, column.first, spelling);
    case 'time':
      return timeCoder(column.name, spelling);
    case 'category':
      return categoryCoder(column.levels, column.indicator, spelling);
    case 'hashed':
      return textCoder(spelling, (text) => hashOfText(fold(text)) % column.buckets);
    case 'words':
      return textCoder(spelling, (text) =>
        distinctAscending(wordsIn(fold(text)).map((word) => hashOfText(word) % column.buckets)),
      );
    case 'vocabulary': {
      const levels = indexOf(column.levels);
      return textCoder(spelling, (text) => {
        const places: number[] = [];
        forEachWord(text, (bytes, from, to) => {
          const place = placeOfBytes(levels, bytes, from, to);
          if (place >= 0) places.push(place);
        });
        return distinctAscending(places);
      });
    }
  }
}

/** A text label that is no class gives UNSEEN. */
export function labelCoder(
  { name, unit, classes, isTime, hadMissing = false }: LabelEncoding,
  spelling: Spelling,
) {
  if (classes) return categoryCoder(textsOf(classes), hadMissing, spelling);
  return isTime ? timeCoder(name, spelling) : numberCoder(name, unit, spelling, false);
}

export const weightCoder = (name: string, spelling: Spelling) =>
  numberCoder(name, '', { ...spelling, isTraining: false });

/** Beyond this, the exponential of an offset would leave a score no room. */
const LARGEST_OFFSET = 300;

/** What a cell of the column adds to the score. It throws a RowFault. */
export function offsetFrom({ name, isExposure }: Offset, value: number): number {
  const offset = isExposure ? Math.log(value) : value;
  if (Math.abs(offset) <= LARGEST_OFFSET) return offset;
  if (Number.isNaN(value))
    throw cellFault(name, '', `is no ${isExposure ? 'exposure' : 'offset'}, and every row needs one`);
  const why = isExposure
    ? value > 0
      ? 'is too far from 1 for an exposure'
      : 'is an exposure that is not above 0'
    : 'is too large for an offset, which is a logarithm; for an amount, give --exposure';
  throw cellFault(name, String(value), why);
}

export type Put = (index: number, value: number) => void;

/** Puts the entries for what a coder has read, with indices that ascend from `first`, and no zeros. */
export function putEntries(
  column: ColumnEncoding,
  first: number,
  result: number | Uint32Array,
  put: Put,
  origin = 0,
): void {
  if (typeof result !== 'number') {
    // A text's features have length 1 together, however many words it has.
    const share = 1 / Math.sqrt(result.length);
    for (let k = 0; k < result.length; k++) put(first + result[k], share);
    return;
  }
  const isAbsent = Number.isNaN(result);
  if ('mean' in column) {
    const value = (isAbsent ? column.mean : result) - origin;
    if (value !== 0) put(first, value);
  } else if (result >= 0) put(first + result, 1);
  if (isAbsent && column.indicator) put(first + widthOf(column) - 1, 1);
}
