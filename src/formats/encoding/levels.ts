/** The levels of a column of categories or words, and how a text is found among them. */
import { fold, isLongInteger, isMissing, plainNumber, readCell, tidy, type Spelling } from '../cells.js';
import { codeCounts, forEachText, textOfFloat, textOfValue, type Column } from '../columns.js';
import { indexed, placeOf, stringsIn, TextSet, type IndexedTexts, type Texts } from '../texts.js';
import { forEachWord } from './words.js';

/** Among more levels than this, only the very same text is looked for. */
const MOST_LOOSE_LEVELS = 1 << 16;

/** The different values, or words, in a column that has been read as text. */
export function levelsOf(column: Column, rows: number, spelling: Spelling, areWords: boolean): Texts {
  const levels = new TextSet();
  const addWord = (bytes: Uint8Array, from: number, to: number) => void levels.addBytes(bytes, from, to);
  forEachText(column, codeCounts(column, rows), (written, isBare) => {
    const text = tidy(written);
    if (isMissing(text, spelling, isBare)) return;
    if (areWords) forEachWord(text, addWord);
    else levels.add(text);
  });
  return levels.texts;
}

/** Levels that a host has been given are indexed once for all its shards. */
export const indexOf = (levels: Texts | IndexedTexts) => ('slots' in levels ? levels : indexed(levels));

/** What is left when the ways of writing a value are set aside: its case, a float's width, or a date's form. */
function looseKey(text: string, spelling: Spelling): string {
  if (spelling.isLegacy) return fold(text);
  const cell = readCell(text, spelling, false);
  if (cell.kind === 'date' && cell.days[0] === cell.days[1]) return textOfValue(cell.days[0], 'date');
  if (cell.kind === 'time') return textOfValue(cell.hours, 'time');
  if (cell.kind !== 'number' || cell.unit || isLongInteger(text) || /\d[ ']\d/.test(text)) return fold(text);
  return Math.fround(cell.value) === cell.value ? textOfFloat(cell.value) : String(cell.value);
}

/** Gives a text's place, or -1. One that is not there may be there in another form, as true is True. */
export function levelFinder(levels: IndexedTexts, spelling: Spelling): (text: string) => number {
  let loose: Map<string, number> | undefined;
  const looseLevels = () =>
    levels.ends.length > MOST_LOOSE_LEVELS
      ? []
      : Array.from(stringsIn(levels), (level, place) => [looseKey(level, spelling), place] as const);
  return (text) => {
    const place = placeOf(levels, text);
    if (place >= 0) return place;
    const number = plainNumber(text, spelling.marks);
    const alike = (loose ??= new Map(looseLevels())).get(looseKey(text, spelling));
    return alike ?? (Number.isNaN(number) ? -1 : placeOf(levels, String(number)));
  };
}
