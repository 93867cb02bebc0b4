/** Reads one column's cells as its encoding says: as numbers, or as places among its features. */
import { fold, missingNumbersIn, readCell, remembering, tidy, type Cell, type Marks } from './cells.js';
import { hashOfText, wordsIn, type Column } from './encoding.js';
import { quote, RowFault, type Row } from './records.js';

export interface Conventions {
  marks: Marks;
  missing: string[];
  /** Whether the encoding is being made, so that the user can still change it. */
  isTraining: boolean;
}

/** Gives NaN for a missing value. */
export type Reader = (row: Row, place: number) => number;

/** For a category that the encoding does not have. */
export const UNSEEN = -1;

export const cellFault = (name: string, text: string, why: string) =>
  new RowFault(`in column ${quote(name)}, ${quote(text)} ${why}`);

function misfit(name: string, text: string, cell: Cell, sort: string, { isTraining }: Conventions): RowFault {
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

/** A bare number is taken to be in the column's unit, unless that is %, where 5 and 0.05 are both likely. */
export function numberReader(name: string, unit: string, conventions: Conventions, hasGaps = true): Reader {
  const { marks, missing } = conventions;
  const missingNumbers = missingNumbersIn(missing);
  const fromText = remembering((written) => {
    const text = tidy(written);
    const cell = readCell(text, marks, missing);
    if (cell.kind === 'missing' || (cell.kind === 'gap' && hasGaps)) return NaN;
    if (cell.kind !== 'number') throw misfit(name, text, cell, 'number', conventions);
    if (cell.unit === unit || (cell.unit === '' && (unit !== '%' || cell.value === 0))) return cell.value;
    throw cellFault(
      name,
      text,
      `has ${describeUnit(cell.unit)}, and the column's other values have ${describeUnit(unit)}; write them alike`,
    );
  });
  return (row, place) => {
    const value = row.number(place);
    if (missingNumbers?.has(value)) return NaN;
    return Number.isNaN(value) || (unit === '%' && !row.isTyped) ? fromText(row.text(place)) : value;
  };
}

export function dateReader({ name, first }: Column & { kind: 'date' }, conventions: Conventions): Reader {
  const fromText = remembering((written) => {
    const text = tidy(written);
    const cell = readCell(text, conventions.marks, conventions.missing);
    if (cell.kind === 'missing' || cell.kind === 'gap') return NaN;
    if (cell.kind !== 'date') throw misfit(name, text, cell, 'date', conventions);
    const possible = [...new Set(first ? [cell.days[Number(first === 'month')]] : cell.days)].filter(
      Number.isFinite,
    );
    if (possible.length === 1) return possible[0];
    const why = first ? `does not have the ${first} first` : 'may have the day or the month first';
    const advice = conventions.isTraining
      ? `, or give ${first ? '--ignore or --categorical' : '--date-order'}`
      : '';
    throw cellFault(name, text, `${why}; write dates as 2024-12-31${advice}`);
  });
  return (row, place) => fromText(row.text(place));
}

/** Has `read` make something of each text that is not missing. */
function textReader<T>({ marks, missing }: Conventions, read: (text: string) => T) {
  const missingNumbers = missingNumbersIn(missing);
  const fromText = remembering((written) => {
    const text = tidy(written);
    const cell = readCell(text, marks, missing);
    return cell.kind === 'missing' ? null : read(text);
  });
  return (row: Row, place: number) =>
    missingNumbers?.has(row.number(place)) ? null : fromText(row.text(place));
}

/** A value that is not among the levels may still be one of them in another form, as true is True. */
export function levelReader(levels: string[], conventions: Conventions): Reader {
  const exact = new Map(levels.map((level, place) => [level, place]));
  const folded = new Map(levels.map((level, place) => [fold(level), place]));
  const read = textReader(conventions, (text) => exact.get(text) ?? folded.get(fold(text)) ?? UNSEEN);
  return (row, place) => {
    const level = read(row, place) ?? NaN;
    return level === UNSEEN ? (exact.get(String(row.number(place))) ?? UNSEEN) : level;
  };
}

export function bucketReader(buckets: number, conventions: Conventions): Reader {
  const read = textReader(conventions, (text) => hashOfText(fold(text)) % buckets);
  return (row, place) => read(row, place) ?? NaN;
}

/** The buckets of a text's words, ascending and each once, or null if it is missing. */
export const wordsReader = (buckets: number, conventions: Conventions) =>
  textReader(conventions, (text) =>
    Uint32Array.from(new Set(wordsIn(fold(text)).map((word) => hashOfText(word) % buckets))).sort(),
  );
