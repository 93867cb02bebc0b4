/** What the text of one cell says, where it is not plainly a number. */
import * as v from 'valibot';
import { NUMBER } from '../lines.js';
import { readDate, type Days } from './dates.js';

export const Marks = v.object({
  decimal: v.picklist(['.', ',']),
  /** The marks that nothing in the file explains: a number such as 1,234 that has one could be read two ways. */
  doubted: v.string(),
});
export type Marks = v.InferOutput<typeof Marks>;

export type Cell =
  | { kind: 'missing' | 'word' }
  /** Missing among numbers, and a word among words. */
  | { kind: 'gap' }
  | { kind: 'number'; value: number; unit: string }
  | { kind: 'date'; days: Days }
  /** It is meant for a number, but which one is not sure. */
  | { kind: 'doubt'; why: string };

const MISSING = /^(|NA|[Nn]\/[Aa]|<NA>|NaT|-?(NaN|nan|NAN)|null|NULL|\\N|\?|#N\/A|#[A-Z/0]+[!?])$/;
const GAP = /^(na|n\.a\.?|nan|null|none|nil|missing|[-–—.]|--)$/i;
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

/** The same text, however it was padded and whichever way its accents are stored. */
export const tidy = (text: string) => text.replace(/^[\s\0]+|(?<![\s\0])[\s\0]+$/g, '').normalize();

/** What is left of a value when the ways of writing it are set aside: True and true, or 3 and 3.0. */
export function fold(text: string): string {
  const isNumber = text.length <= 15 && NUMBER.test(text);
  return isNumber ? String(Number(text)) : text.normalize('NFKC').toLowerCase();
}

/** The text has been through `tidy`. */
export function readCell(text: string, { decimal, doubted }: Marks, missing: string[]): Cell {
  if (MISSING.test(text) || missing.includes(text)) return { kind: 'missing' };
  if (text.length > LONGEST_VALUE) return { kind: 'word' };
  if (GAP.test(text)) return { kind: 'gap' };
  if (/^[+\u2212-]?(inf|infinity|∞)$/i.test(text)) return { kind: 'doubt', why: 'is not a finite number' };
  if (!/[\d\uff10-\uff19]/.test(text)) return { kind: 'word' };
  const number = readNumber(text);
  if (!number) {
    const days = readDate(text);
    return days ? { kind: 'date', days } : { kind: 'word' };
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

/** Remembers the first few thousand answers. */
export function remembering<T>(compute: (text: string) => T): (text: string) => T {
  const known = new Map<string, T>();
  return (text) => {
    let answer = known.get(text);
    if (answer === undefined) {
      answer = compute(text);
      if (known.size < 4096) known.set(text, answer);
    }
    return answer;
  };
}

/** Such as −999, which is missing however it is written. Null if there are none. */
export function missingNumbersIn(missing: string[]): Set<number> | null {
  const numbers = missing.filter((word) => NUMBER.test(word)).map(Number);
  return numbers.length > 0 ? new Set(numbers) : null;
}
