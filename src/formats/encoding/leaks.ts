/**
 * Looks for a column that gives the label away. Each piece boils its rows down to a few that would show the same, or
 * finds two that rule it out, which in most columns takes only the first rows.
 */
import { FIRST_TEXT, VALUE, type Column, type Numbers } from '../columns.js';
import { textAt } from '../texts.js';

const MOST_LEVELS = 1000;
/** Relative to the labels' size: about what six printed digits leave. */
const OFF_THE_LINE = 1e-5;

/** A column's value or text, and the label that goes with it. */
export type Witness = [value: number | string, label: number];

/** Whether texts each have one label, and values either part the classes or lie on a line with the labels. */
export class LeakTest {
  holds = true;
  private readonly labelOfText = new Map<string, number>();
  /** Of each class. With measurements, just the two outermost rows. */
  private readonly ranges: { least: number; most: number; label: number }[] = [];

  constructor(private readonly areClasses: boolean) {}

  get witnesses(): Witness[] {
    const ends = this.ranges.flatMap(({ least, most, label }): Witness[] => [
      [least, label],
      [most, label],
    ]);
    return [...this.labelOfText, ...ends];
  }

  /** How many different texts or ranges the labels are told by. */
  get cases(): number {
    return this.labelOfText.size + this.ranges.length;
  }

  add(value: number | string, label: number): boolean {
    if (typeof value !== 'string')
      this.holds &&= this.areClasses ? this.parts(value, label) : this.isInLine(value, label);
    else if (this.labelOfText.has(value)) this.holds &&= this.labelOfText.get(value) === label;
    else this.holds &&= this.labelOfText.set(value, label).size <= MOST_LEVELS;
    return this.holds;
  }

  /** Returns the witnesses, or null if the column is ruled out. */
  addColumn({ numbers, codes, texts }: Column, labels: Numbers): Witness[] | null {
    const labelOfCode = new Map<number, number>();
    let [lastValue, lastLabel] = [NaN, NaN];
    for (let row = 0; row < labels.length && this.holds; row++) {
      const code = codes ? codes[row] : VALUE;
      if (numbers && code === VALUE) {
        if (numbers[row] !== lastValue || labels[row] !== lastLabel)
          this.add((lastValue = numbers[row]), (lastLabel = labels[row]));
      } else if (labelOfCode.get(code) !== labels[row]) {
        labelOfCode.set(code, labels[row]);
        this.add(code < FIRST_TEXT ? '' : textAt(texts, code - FIRST_TEXT), labels[row]);
      }
    }
    return this.holds ? this.witnesses : null;
  }

  private parts(value: number, label: number): boolean {
    const { ranges } = this;
    let own = ranges.find((range) => range.label === label);
    if (own && own.least <= value && value <= own.most) return true;
    if (!own) ranges.push((own = { least: value, most: value, label }));
    const [least, most] = [(own.least = Math.min(own.least, value)), (own.most = Math.max(own.most, value))];
    return (
      ranges.length <= MOST_LEVELS &&
      ranges.every((other) => other === own || other.most < least || other.least > most)
    );
  }

  private isInLine(value: number, label: number): boolean {
    const { ranges } = this;
    const [low, middle, high] = [...ranges, { least: value, most: value, label }].sort(
      (a, b) => a.least - b.least,
    );
    ranges.splice(0, 2, low, ...(middle ? [high ?? middle] : []));
    if (!high) return !middle || low.least < middle.least || low.label === middle.label;
    const share = (middle.least - low.least) / (high.least - low.least) || 0;
    const size = Math.max(Math.abs(low.label), Math.abs(high.label));
    const rise = high.label - low.label;
    const error = Math.abs(low.label + share * rise - middle.label);
    return (
      error <= Math.min(OFF_THE_LINE * size, Math.abs(rise) / 100) && (low.least < high.least || rise === 0)
    );
  }
}
