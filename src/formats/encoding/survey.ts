/** What a column holds. The surveys of pieces add up to that of the whole, however it was cut. */
import { addExactly } from '../../kernels/typescript/columns.js';
import { plainNumber, readCell, tidy, type Cell, type Spelling } from '../cells.js';
import { codeCounts, forEachText, NOTHING, type Column } from '../columns.js';
import { MOST_CLASSES } from '../rows.js';
import { addTimes, addToSketch, newSketch, totalsOf, type ExactSum } from './statistics.js';

/** So many different values are kept, to tell a list of choices from measurements. Past that, texts are only counted. */
const FEW = { numbers: 32, texts: 1000, units: 32 };
const LONGEST_KEPT_TEXT = 1000;

/** Classes are a label, and categories a feature, with words alone, whatever those look like. */
export const ROLES = ['label', 'classes', 'feature', 'categories'] as const;
export type ColumnRole = (typeof ROLES)[number];

export interface ColumnSurvey {
  counts: Record<Cell['kind'], number>;
  /** Of its numbers. */
  sum: ExactSum;
  /** Of its numbers and its dates, however those are read. */
  least: number;
  most: number;
  areWhole: boolean;
  /** The different plain numbers and sure dates, or null if there are too many. */
  numbers: number[] | null;
  /** The different values of every other sort, or null if there are too many. Then `sketch` counts them. */
  texts: string[] | null;
  sketch: Uint8Array | null;
  /** How many numbers have each unit, or null if there are too many units. */
  units: [unit: string, count: number][] | null;
  /** With the day first, and with the month first: the sum of the dates, and how many cannot be read so. */
  dates: { sum: ExactSum; impossible: number }[];
  /** The sum of the times, and whether some are like 1:02:10, and some like 59:30. */
  times: { sum: ExactSum; haveSeconds: boolean; mayBeMinutes: boolean };
  /** Roughly, in all its words. */
  wordCount: number;
  /** Whether some cells came as values, so that their text is not at hand. */
  hasValues: boolean;
}

function roughWordCount(text: string): number {
  let count = 1;
  for (let at = 1; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code <= 32 || (code >= 0x3040 && code <= 0x9fff)) count++;
  }
  return count;
}

const addAll = (sum: ExactSum, parts: ExactSum) => parts.forEach((part) => addExactly(sum, part));

export class Tally {
  private readonly counts = { missing: 0, gap: 0, number: 0, date: 0, time: 0, doubt: 0, word: 0 };
  private readonly sum: ExactSum = [];
  private readonly range = { least: Infinity, most: -Infinity, areWhole: true };
  private numbers: Set<number> | null = new Set();
  private texts: Set<string> | null = new Set();
  private sketch: Uint8Array | null = null;
  private units: Map<string, number> | null = new Map();
  private readonly dates = [0, 1].map(() => ({ sum: [] as ExactSum, impossible: 0 }));
  private readonly times = { sum: [] as ExactSum, haveSeconds: false, mayBeMinutes: false };
  private wordCount = 0;
  private hasValues = false;
  private readonly most: Omit<typeof FEW, 'units'>;

  constructor(private readonly role: ColumnRole) {
    this.most = role === 'label' || role === 'classes' ? { numbers: MOST_CLASSES, texts: MOST_CLASSES } : FEW;
  }

  addColumn(column: Column, rows: number, spelling: Spelling): this {
    const counts = codeCounts(column, rows);
    this.counts.missing += counts[NOTHING];
    forEachText(column, counts, (text, isBare, _, times) =>
      this.addText(tidy(text), isBare, times, spelling),
    );
    if (!column.numbers) return this;
    const { count, sum, distinct, ...range } = totalsOf(column.numbers, column.codes, this.most.numbers);
    this.counts[column.type] += count;
    this.hasValues ||= count > 0;
    this.keepNumbers(distinct);
    if (column.type !== 'time') this.widen(range);
    const sums = { number: [{ sum: this.sum }], date: this.dates, time: [this.times] }[column.type];
    for (const each of sums) addAll(each.sum, sum);
    return this;
  }

  merge(other: ColumnSurvey): void {
    for (const kind of Object.keys(this.counts) as Cell['kind'][]) this.counts[kind] += other.counts[kind];
    addAll(this.sum, other.sum);
    this.widen(other);
    this.wordCount += other.wordCount;
    this.hasValues ||= other.hasValues;
    this.keepNumbers(other.numbers);
    for (const text of other.texts ?? []) this.keepText(text);
    if (other.sketch) {
      const sketch = this.toSketch();
      other.sketch.forEach((rank, place) => (sketch[place] = Math.max(sketch[place], rank)));
    }
    if (!other.units) this.units = null;
    for (const [unit, count] of other.units ?? []) this.countUnit(unit, count);
    for (const [order, { sum, impossible }] of other.dates.entries()) {
      this.dates[order].impossible += impossible;
      addAll(this.dates[order].sum, sum);
    }
    addAll(this.times.sum, other.times.sum);
    this.times.haveSeconds ||= other.times.haveSeconds;
    this.times.mayBeMinutes ||= other.times.mayBeMinutes;
  }

  get survey(): ColumnSurvey {
    const { counts, sum, range, numbers, texts, sketch, units, dates, times, wordCount, hasValues } = this;
    const lists = {
      numbers: numbers && [...numbers],
      texts: texts && [...texts],
      units: units && [...units],
    };
    return { counts, sum, ...range, ...lists, sketch, dates, times, wordCount, hasValues };
  }

  private addText(text: string, isBare: boolean, times: number, spelling: Spelling): void {
    const read = readCell(text, spelling, isBare);
    const isWord = this.role === 'categories' || this.role === 'classes';
    const cell: Cell = isWord && read.kind !== 'missing' ? { kind: 'word' } : read;
    this.counts[cell.kind] += times;
    if (cell.kind === 'missing') return;
    // What one format or piece has as text, another has as a value.
    let value = NaN;
    if (cell.kind === 'number') {
      addTimes(this.sum, cell.value, times);
      this.widen({ least: cell.value, most: cell.value, areWhole: Number.isInteger(cell.value) });
      if (cell.unit) this.countUnit(cell.unit, times);
      if (!spelling.isLegacy) value = plainNumber(text, spelling.marks);
      else if (text.length <= 15 && String(cell.value) === text) value = cell.value;
    } else if (cell.kind === 'date') {
      for (const [order, each] of this.dates.entries()) {
        const isImpossible = Number.isNaN(cell.days[order]);
        if (isImpossible) each.impossible += times;
        const days = cell.days[isImpossible ? 1 - order : order];
        addTimes(each.sum, days, times);
        this.widen({ least: days, most: days, areWhole: Number.isInteger(days) });
      }
      if (!spelling.isLegacy && cell.days[0] === cell.days[1]) value = cell.days[0];
    } else if (cell.kind === 'time') {
      addTimes(this.times.sum, cell.hours, times);
      this.times.haveSeconds ||= cell.hasSeconds;
      this.times.mayBeMinutes ||= !cell.hasSeconds && cell.hours > 24;
    }
    if (cell.kind === 'word' || cell.kind === 'time') this.wordCount += times * roughWordCount(text);
    if (Number.isNaN(value)) this.keepText(text);
    else if (this.numbers) this.keepNumbers([value]);
  }

  private widen({ least, most, areWhole }: typeof this.range): void {
    const { range } = this;
    range.least = Math.min(range.least, least);
    range.most = Math.max(range.most, most);
    range.areWhole &&= areWhole;
  }

  private keepNumbers(values: number[] | null): void {
    for (const value of values ?? []) this.numbers?.add(value);
    if (!values || (this.numbers?.size ?? 0) > this.most.numbers) this.numbers = null;
  }

  private keepText(text: string): void {
    if (!this.texts || this.texts.add(text).size > this.most.texts || text.length > LONGEST_KEPT_TEXT)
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
    if (this.units && this.units.set(unit, (this.units.get(unit) ?? 0) + count).size > FEW.units)
      this.units = null;
  }
}
