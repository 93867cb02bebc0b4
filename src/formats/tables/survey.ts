/** The first pass over a table: what each column holds. Surveys of pieces add up to that of the whole. */
import * as v from 'valibot';
import { MOST_CLASSES } from '../rows.js';
import { missingNumbersIn, readCell, remembering, tidy, type Cell, type Marks } from './cells.js';
import { MOST_LEVELS } from './options.js';
import type { Records } from './records.js';
import { addExactly, addToSketch, newSketch, type ExactSum } from './statistics.js';

/** Of a column's plain numbers, only this many different ones are kept, in case it turns out to be text. */
const FEW_NUMBERS = 32;
const MOST_UNITS = 32;
/** A longer text is no category, and is not kept. */
const LONGEST_LEVEL = 1000;

/** The columns to look at, of which the first is the label. A row with no label is passed over. */
export const SurveyPlan = v.object({ categorical: v.array(v.boolean()), missing: v.array(v.string()) });
export type SurveyPlan = v.InferOutput<typeof SurveyPlan>;

export interface ColumnSurvey {
  counts: Record<Cell['kind'], number>;
  sum: ExactSum;
  least: number;
  most: number;
  /** The different plain numbers, or null if there are too many. */
  numbers: number[] | null;
  /** The different values of every other sort, or null if there are too many. Then `sketch` counts them. */
  texts: string[] | null;
  sketch: Uint8Array | null;
  /** How many numbers have each unit, or null if there are too many units. */
  units: [unit: string, count: number][] | null;
  /** With the day first, and with the month first: the sum of the dates, and how many cannot be read so. */
  dates: { sum: ExactSum; impossible: number }[];
  /** Roughly, in all its words. */
  wordCount: number;
}

function roughWordCount(text: string): number {
  let count = 1;
  for (let at = 1; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code <= 32 || (code >= 0x3040 && code <= 0x9fff)) count++;
  }
  return count;
}

export class Tally {
  private readonly counts = { missing: 0, gap: 0, number: 0, date: 0, doubt: 0, word: 0 };
  private readonly sum: ExactSum = [];
  private least = Infinity;
  private most = -Infinity;
  private numbers: Set<number> | null = new Set();
  private texts: Set<string> | null = new Set();
  private sketch: Uint8Array | null = null;
  private units: Map<string, number> | null = new Map();
  private readonly dates = [0, 1].map(() => ({ sum: [] as ExactSum, impossible: 0 }));
  private wordCount = 0;

  constructor(private readonly isLabel: boolean) {}

  addPlain(value: number): void {
    this.counts.number++;
    this.addValue(value);
    if (this.numbers) this.keepNumber(value);
  }

  add(text: string, cell: Cell, words: number): void {
    // Parquet has as text what would be a plain number in delimited text.
    if (cell.kind === 'number' && text.length <= 15 && String(cell.value) === text)
      return this.addPlain(cell.value);
    this.counts[cell.kind]++;
    if (cell.kind === 'missing') return;
    this.keepText(text);
    if (cell.kind === 'word') this.wordCount += words;
    else if (cell.kind === 'number') {
      this.addValue(cell.value);
      if (cell.unit) this.countUnit(cell.unit, 1);
    } else if (cell.kind === 'date') {
      for (const [order, each] of this.dates.entries()) {
        const isImpossible = Number.isNaN(cell.days[order]);
        each.impossible += Number(isImpossible);
        addExactly(each.sum, cell.days[isImpossible ? 1 - order : order]);
      }
    }
  }

  merge(other: ColumnSurvey): void {
    for (const kind of Object.keys(this.counts) as Cell['kind'][]) this.counts[kind] += other.counts[kind];
    for (const part of other.sum) addExactly(this.sum, part);
    this.least = Math.min(this.least, other.least);
    this.most = Math.max(this.most, other.most);
    this.wordCount += other.wordCount;
    if (!other.numbers) this.numbers = null;
    for (const value of other.numbers ?? []) this.keepNumber(value);
    for (const text of other.texts ?? []) this.keepText(text);
    if (other.sketch) {
      const sketch = this.toSketch();
      other.sketch.forEach((rank, place) => (sketch[place] = Math.max(sketch[place], rank)));
    }
    if (!other.units) this.units = null;
    for (const [unit, count] of other.units ?? []) this.countUnit(unit, count);
    for (const [order, { sum, impossible }] of other.dates.entries()) {
      this.dates[order].impossible += impossible;
      for (const part of sum) addExactly(this.dates[order].sum, part);
    }
  }

  get survey(): ColumnSurvey {
    const { counts, sum, least, most, numbers, texts, sketch, units, dates, wordCount } = this;
    const lists = {
      numbers: numbers && [...numbers],
      texts: texts && [...texts],
      units: units && [...units],
    };
    return { counts, sum, least, most, ...lists, sketch, dates, wordCount };
  }

  private addValue(value: number): void {
    addExactly(this.sum, value);
    if (value < this.least) this.least = value;
    if (value > this.most) this.most = value;
  }

  private keepNumber(value: number): void {
    const most = this.isLabel ? MOST_CLASSES : FEW_NUMBERS;
    if (this.numbers && this.numbers.add(value).size > most) this.numbers = null;
  }

  private keepText(text: string): void {
    const most = this.isLabel ? MOST_CLASSES : MOST_LEVELS;
    if (!this.texts || this.texts.add(text).size > most || text.length > LONGEST_LEVEL)
      addToSketch(this.toSketch(), text);
  }

  private toSketch(): Uint8Array {
    if (this.sketch) return this.sketch;
    const sketch = (this.sketch = newSketch());
    for (const text of this.texts ?? []) addToSketch(sketch, text);
    this.texts = null;
    return sketch;
  }

  private countUnit(unit: string, count: number): void {
    if (this.units && this.units.set(unit, (this.units.get(unit) ?? 0) + count).size > MOST_UNITS)
      this.units = null;
  }
}

/** `places` has the position in the file of each of the plan's columns. */
export function surveyRows(
  records: Records,
  places: number[],
  plan: SurveyPlan,
  marks: Marks,
): ColumnSurvey[] {
  const { categorical, missing } = plan;
  const tallies = places.map((_, k) => new Tally(k === 0));
  const readers = categorical.map((isCategorical) =>
    remembering((written) => {
      const text = tidy(written);
      const cell = readCell(text, marks, missing);
      const asWord: Cell = { kind: 'word' };
      return {
        text,
        cell: isCategorical && cell.kind !== 'missing' ? asWord : cell,
        words: roughWordCount(text),
      };
    }),
  );
  const missingNumbers = missingNumbersIn(missing);
  while (records.next()) {
    for (let k = 0; k < places.length; k++) {
      const value = categorical[k] ? NaN : records.number(places[k]);
      if (Number.isNaN(value)) {
        const { text, cell, words } = readers[k](records.text(places[k]));
        if (k === 0 && cell.kind === 'missing') break;
        tallies[k].add(text, cell, words);
      } else if (!missingNumbers?.has(value)) tallies[k].addPlain(value);
      else if (k === 0) break;
      else tallies[k].add('', { kind: 'missing' }, 0);
    }
  }
  return tallies.map((tally) => tally.survey);
}
