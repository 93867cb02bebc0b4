/** Tells the user what was made of a table's columns and rows. */
import { fold } from './cells.js';
import type { LeftOut } from './choice.js';
import { listOf } from './columns.js';
import type { TableReport } from './encoder.js';
import type { Column, TableEncoding } from './encoding.js';
import { quote } from './records.js';
import type { ColumnSurvey } from './survey.js';

const MOST_SHOWN = 12;
const MOST_ALIKE = 5;

const counted = (count: number, noun: string) => `${count} ${noun}${count === 1 ? '' : 's'}`;

function entries(heading: string, items: string[]): string[] {
  const more = items.length > MOST_SHOWN ? ` and ${items.length - MOST_SHOWN} more` : '';
  return items.length > 0 ? [`${heading}: ${items.slice(0, MOST_SHOWN).join(', ')}${more}`] : [];
}

const entry = (name: string, detail?: string | number | null) =>
  listOf([name]) + (detail ? ` (${detail})` : '');

function describe(column: Column): [heading: string, entry: string] {
  const { name } = column;
  switch (column.kind) {
    case 'number':
      return [
        'numbers',
        entry(name, column.unit === '%' ? '1% is 0.01' : column.unit && `in ${column.unit}`),
      ];
    case 'date':
      return ['dates, as days since 1970', entry(name, column.first && `${column.first} first`)];
    case 'category':
      return ['categories, one-hot', entry(name, column.levels.length)];
    case 'hashed':
      return ['categories, hashed', entry(name, counted(column.buckets, 'bucket'))];
    case 'words':
      return ['free text, as hashed words', entry(name, counted(column.buckets, 'bucket'))];
  }
}

/** Two values that differ only in case, in how a number is written, or by a last full stop. */
function twinsIn(name: string, values: string[]): string[] {
  const seen = new Map<string, string>();
  for (const value of values) {
    const key = fold(value).replace(/(?<=.)\.$/, '');
    const twin = seen.get(key);
    if (twin !== undefined)
      return [
        `in column ${quote(name)}, ${quote(twin)} and ${quote(value)} look alike, but count as different values`,
      ];
    seen.set(key, value);
  }
  return [];
}

/** `surveys` are those of the chosen columns. */
export function choiceNotices(
  label: TableEncoding['label'],
  chosen: (Column | LeftOut)[],
  surveys: ColumnSurvey[],
): string[] {
  const columns = chosen.filter((column) => column.kind !== 'left-out');
  const described = columns.map(describe);
  const headings = [...new Set(described.map(([heading]) => heading))];
  const leftOut = (why: string) =>
    chosen.flatMap((each) => (each.kind === 'left-out' && each.why === why ? entry(each.name) : []));
  const whys = new Set(chosen.flatMap((each) => (each.kind === 'left-out' ? each.why : [])));
  const mixed = chosen.flatMap(({ kind, name }, k) => {
    const { number, doubt, date, word } = surveys[k].counts;
    const isMixed = (kind === 'category' || kind === 'hashed') && number + doubt + date > word;
    return isMixed ? entry(name, `${counted(word, 'word')} among ${number + doubt + date}`) : [];
  });
  const twins = columns.flatMap((column) => ('levels' in column ? twinsIn(column.name, column.levels) : []));
  return [
    ...(label.classes ? [`the label ${quote(label.name)} has the classes ${listOf(label.classes)}`] : []),
    ...(label.unit
      ? [
          `the label ${quote(label.name)} is ${label.unit === '%' ? 'a share: 1% is 0.01' : `in ${label.unit}`}`,
        ]
      : []),
    ...headings.flatMap((heading) =>
      entries(
        heading,
        described.flatMap(([own, text]) => (own === heading ? text : [])),
      ),
    ),
    ...[...whys].flatMap((why) => entries(`left out, for ${why}`, leftOut(why))),
    ...entries('mostly numbers, but taken for categories because of their words (see --missing)', mixed),
    ...twinsIn(label.name, label.classes ?? []),
    ...twins.slice(0, MOST_ALIKE),
  ];
}

/** `reports` are those of all the pieces, in order. */
export function rowNotices({ columns }: TableEncoding, reports: TableReport[]): string[] {
  const total = (count: (report: TableReport) => number) =>
    reports.reduce((sum, each) => sum + count(each), 0);
  const [unlabelled, skipped] = [total((each) => each.unlabelled), total((each) => each.skipped)];
  const missing = (hasMean: boolean) =>
    columns.flatMap((column, k) => {
      const count = total((each) => each.columns[k].missing);
      return count > 0 && 'mean' in column === hasMean ? entry(column.name, count) : [];
    });
  const unseen = columns.flatMap(({ name }, k) => {
    const example = reports.find((each) => each.columns[k].unseen > 0)?.columns[k].example;
    return example === undefined
      ? []
      : entry(name, `${total((each) => each.columns[k].unseen)}, such as ${quote(example)}`);
  });
  return [
    ...entries("missing values, filled in with the training rows' mean", missing(true)),
    ...entries('missing values, in no category', missing(false)),
    ...entries('categories that the model has not seen, which count as zero', unseen),
    ...(unlabelled > 0 ? [`left out ${counted(unlabelled, 'row')} with no label`] : []),
    ...(skipped > 0
      ? [`passed over ${counted(skipped, 'line')} with separators alone or the header again`]
      : []),
  ];
}
