/** What the text of one cell says, where it is not plainly a number. */
import * as v from 'valibot';
import { NUMBER } from './lines.js';
import { composed } from './texts.js';
import { readDate, readTime, type Days } from './dates.js';

export const Marks = v.object({
  decimal: v.picklist(['.', ',']),
  /** The marks that nothing in the file explains: a number such as 1,234 that has one could be read two ways. */
  doubted: v.string(),
});
export type Marks = v.InferOutput<typeof Marks>;

/** What the text of a table's cells means. */
export const Conventions = v.object({
  /** The user's own words for a missing value, and the usual ones that are none. */
  missing: v.array(v.string()),
  notMissing: v.array(v.string()),
  /** Whether it is read as for an encoding of the first edition. */
  isLegacy: v.boolean(),
  /** Whether the encoding is being made, so that the user can still change it. */
  isTraining: v.boolean(),
});
export type Conventions = v.InferOutput<typeof Conventions>;

/** The same for one file. */
export interface Spelling extends Conventions {
  marks: Marks;
  /** Whether numbers come as numbers, and so have no way of being written. */
  isTyped: boolean;
  /** Such as −999, which is missing however it is written. */
  missingNumbers: Set<number>;
}

export const spellingOf = (conventions: Conventions, marks: Marks | null): Spelling => ({
  ...conventions,
  marks: marks ?? { decimal: '.', doubted: ',' },
  isTyped: !marks,
  missingNumbers: new Set(conventions.missing.filter((word) => NUMBER.test(word)).map(Number)),
});

export type Cell =
  | { kind: 'missing' | 'word' }
  /** Missing among numbers, and a word among words. */
  | { kind: 'gap' }
  | { kind: 'number'; value: number; unit: string }
  | { kind: 'date'; days: Days }
  | { kind: 'time'; hours: number; hasSeconds: boolean }
  /** It is meant for a number, but which one is not sure. */
  | { kind: 'doubt'; why: string };

const MISSING = /^(|NA|[Nn]\/[Aa]|<NA>|NaT|-?(NaN|nan|NAN)|null|NULL|\\N|\?|#N\/A|#[A-Z/0]+[!?])$/;
const GAP = /^(na|n\.a\.?|nan|null|none|nil|missing|[-–—.]|--)$/i;
/** Such as u18 or sku-0042, and not a duration such as P1D. */
const SURELY_WORD = /^(?!P)[A-Za-z]+[_-]?\d[\w-]*$/;
const IP_ADDRESS = /^((25[0-5]|2[0-4]\d|1?\d?\d)\.){3}(25[0-5]|2[0-4]\d|1?\d?\d)$/;
const PLAIN = /^-?(?:(?:0|[1-9]\d{0,14})$|(?:0|[1-9]\d*)(?=[.e])(?:\.\d*)?(?:e[+-]?\d+)?$)/i;
/** No longer text is taken for a number or a date. */
export const LONGEST_VALUE = 400;

const CURRENCY = String.raw`[A-Z]{0,2}\p{Sc}|(?:USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD)(?= )`;
/** Letters right after digits are more often a code, such as 12A, so only well-known units count there. */
const UNIT = String.raw` ?(?:%|\p{Sc}|°[CF]?|[kcmµ]?[gm]|[mµn]?s|lbs?|ft|[kKMGT]B|[kKM])| \p{L}[\p{L}/²³]{0,11}`;
const WRITTEN = new RegExp(
  String.raw`^([+-]?)(?:(${CURRENCY}) ?)?([+-]?)([.,]?\d(?:[\d.,' ]*[\d.,])?)([eE][+-]?\d+)?(${UNIT})?(-?)$`,
  'u',
);
const DIGITS = {
  '.': /^(\d*|[1-9]\d{0,2}([,' ])\d{3}(?:\2\d{3})*|[1-9]\d?(?:,\d\d)+,\d{3})(?:\.(\d*))?$/,
  ',': /^(\d*|[1-9]\d{0,2}([.' ])\d{3}(?:\2\d{3})*)(?:,(\d+))?$/,
};

const inAscii = (text: string) =>
  text.replace(/[\u00a0\u2009\u202f\uff01-\uff5e\u2212\u2019]/g, (character) =>
    character === '\u2212' ? '-' : character === '\u2019' ? "'" : character.normalize('NFKC'),
  );

/** A number under each decimal mark, or NaN where it cannot be read so. 12% is 0.12, and (5) is −5. */
export function readNumber(text: string): { '.': number; ',': number; unit: string } | null {
  if (text.length > LONGEST_VALUE) return null;
  const found = WRITTEN.exec(inAscii(text).replace(/^\((.*)\)$/, '-$1'));
  if (!found) return null;
  const [, before, currency = '', after, digits, exponent = 'e0', suffix = '', last] = found;
  const [sign, unit] = [before + after + last, currency + suffix.trim()];
  if (sign.length > 1) return null;
  const power = Number(exponent.slice(1)) - (unit === '%' ? 2 : 0);
  const under = (mark: '.' | ',') => {
    const parts = DIGITS[mark].exec(digits);
    return parts ? Number(`${sign}0${parts[1].replace(/\D/g, '')}.${parts[3] ?? ''}e${power}`) + 0 : NaN;
  };
  const number = { '.': under('.'), ',': under(','), unit };
  return Number.isNaN(number['.']) && Number.isNaN(number[',']) ? null : number;
}

/** The value if the text is plainly a finite number, or else NaN. Digits that may be a code, such as 007, are not. */
export function plainNumber(text: string, { decimal, doubted }: Marks): number {
  const first = text.charCodeAt(0);
  if (!(first >= 45 && first <= 57) || doubted.includes(text.match(/[.,]/)?.[0] ?? 'none')) return NaN;
  const pointed = decimal === ',' ? text.replace(/[.,]/, (mark) => (mark === ',' ? '.' : ',')) : text;
  const value = PLAIN.test(pointed) ? Number(pointed) + 0 : NaN;
  return Number.isFinite(value) ? value : NaN;
}

export const isIpAddress = (text: string) => IP_ADDRESS.test(text);

/** Whether it is a whole number that a double would round, or print otherwise. */
export const isLongInteger = (text: string) =>
  /^-?[1-9]\d{15,}$/.test(text) && (String(Number(text)) !== text || !Number.isSafeInteger(Number(text)));

const isPadding = (code: number) => !(code > 32 && code < 127);

/** The same text, however it was padded and whichever way its accents are stored. */
export function tidy(text: string): string {
  const mayBePadded = isPadding(text.charCodeAt(0)) || isPadding(text.charCodeAt(text.length - 1));
  const trimmed = mayBePadded ? text.replace(/^[\s\0]+|(?<![\s\0])[\s\0]+$/g, '') : text;
  return composed(trimmed);
}

/** What is left of a value when the ways of writing it are set aside: True and true, or 3 and 3.0. */
export function fold(text: string): string {
  const isNumber = text.length <= 15 && NUMBER.test(text);
  return isNumber ? String(Number(text)) : text.normalize('NFKC').toLowerCase();
}

/** Whether it is one of the usual words for a missing value, such as NA, which in quotes may also be a name. */
export const isUsualWord = (text: string, { missing, notMissing }: Conventions) =>
  text !== '' && MISSING.test(text) && !missing.includes(text) && !notMissing.includes(text);

/** The text has been through `tidy`. A usual word counts only if it `isBare`: in delimited text, and not in quotes. */
export function isMissing(text: string, spelling: Spelling, isBare: boolean): boolean {
  const { missing, missingNumbers, marks, isLegacy } = spelling;
  if (text === '' || missing.includes(text)) return true;
  if (!isLegacy && missingNumbers.size > 0 && missingNumbers.has(plainNumber(text, marks))) return true;
  return (isBare || isLegacy) && isUsualWord(text, spelling);
}

/** The text has been through `tidy`. */
export function readCell(text: string, spelling: Spelling, isBare = true): Cell {
  const { marks, notMissing, isLegacy } = spelling;
  const { decimal, doubted } = marks;
  if (isMissing(text, spelling, isBare)) return { kind: 'missing' };
  // Most codes and words are told from all that follows by one test.
  if (SURELY_WORD.test(text)) return { kind: 'word' };
  if (text.length > LONGEST_VALUE || notMissing.includes(text)) return { kind: 'word' };
  if (GAP.test(text) || MISSING.test(text)) return { kind: 'gap' };
  if (!isLegacy && decimal === '.' && isIpAddress(text)) return { kind: 'word' };
  if (/^[+\u2212-]?(inf|infinity|∞)$/i.test(text)) return { kind: 'doubt', why: 'is not a finite number' };
  if (!/[\d\uff10-\uff19]/.test(text)) return { kind: 'word' };
  const number = readNumber(text);
  if (!number) {
    const days = readDate(text);
    const time = days || isLegacy ? null : readTime(text);
    return days ? { kind: 'date', days } : time ? { kind: 'time', ...time } : { kind: 'word' };
  }
  const [value, other] = [number[decimal], number[decimal === '.' ? ',' : '.']];
  if (Number.isNaN(value)) {
    const [own, theirs] = decimal === '.' ? ['point', 'comma'] : ['comma', 'point'];
    return {
      kind: 'doubt',
      why: `has a decimal ${theirs}, and the table is read with a ${own} (see --decimal)`,
    };
  }
  if (!Number.isFinite(value)) return { kind: 'doubt', why: 'is too large for a 64-bit float' };
  if (value !== other && !Number.isNaN(other) && [...doubted].some((mark) => text.includes(mark)))
    return {
      kind: 'doubt',
      why: 'may have a decimal mark or a mark for thousands; give --decimal . or --decimal ,',
    };
  return { kind: 'number', value, unit: number.unit };
}
