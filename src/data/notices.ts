/** Tells the user what was made of a table's columns and rows. */
import type { TableReport } from '../../actors/shard/tables.js';
import { notice, warning, type ThalwegEvent } from '../events.js';
import { fold, isUsualWord, type Conventions } from '../formats/cells.js';
import { listOf } from '../formats/column-names.js';
import type { ColumnEncoding, LabelEncoding, TableEncoding } from '../formats/encoding/schema.js';
import type { ColumnSurvey } from '../formats/encoding/survey.js';
import { quote } from '../formats/format.js';
import { MOST_LEVELS } from '../formats/options.js';
import { stringsIn } from '../formats/texts.js';
import { looksLikeId, type LeftOut } from './choice.js';

const MOST_SHOWN = 12;
const MOST_ALIKE = 5;
/** Among more levels than this, some are bound to look alike. */
const MOST_COMPARED = 10_000;

const counted = (count: number, noun: string) => `${count} ${noun}${count === 1 ? '' : 's'}`;

function entries(heading: string, items: string[]): string[] {
  const more = items.length > MOST_SHOWN ? ` and ${items.length - MOST_SHOWN} more` : '';
  return items.length > 0 ? [`${heading}: ${items.slice(0, MOST_SHOWN).join(', ')}${more}`] : [];
}

const entry = (name: string, detail?: string | number | null) =>
  listOf([name]) + (detail ? ` (${detail})` : '');

function describe(column: ColumnEncoding): [heading: string, entry: string] {
  const { name } = column;
  switch (column.kind) {
    case 'number':
      return [
        'numbers',
        entry(name, column.unit === '%' ? '1% is 0.01' : column.unit && `in ${column.unit}`),
      ];
    case 'date':
      return ['dates, as days since 1970', entry(name, column.first && `${column.first} first`)];
    case 'time':
      return ['times, as hours', entry(name)];
    case 'category':
      return ['categories, one-hot', entry(name, column.levels.ends.length)];
    case 'vocabulary':
      return ['free text, as words', entry(name, counted(column.levels.ends.length, 'word'))];
    case 'hashed':
      return ['categories, hashed', entry(name, counted(column.buckets, 'bucket'))];
    case 'words':
      return ['free text, as hashed words', entry(name, counted(column.buckets, 'bucket'))];
  }
}

/** Two values that differ only in case, in how a number is written, or by a last full stop. */
function twinsIn(name: string, values: Iterable<string>): string[] {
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

function labelNotices(
  { name, classes, unit, isTime }: LabelEncoding,
  survey: ColumnSurvey,
  conventions: Conventions,
): ThalwegEvent[] {
  const label = `the label ${quote(name)}`;
  const measure = isTime ? 'in hours' : unit === '%' ? 'a share: 1% is 0.01' : unit && `in ${unit}`;
  const word = classes?.find((each) => isUsualWord(each, conventions));
  const doubts = [
    ...(word
      ? [
          `${label} has ${quote(word)} as text, so that is a class; if it stands for no label, give --missing ${quote(word)}`,
        ]
      : []),
    ...twinsIn(name, survey.counts.word > 0 ? (classes ?? []) : []),
  ];
  return [
    ...(classes ? [notice(`${label} has the classes ${listOf(classes)}`)] : []),
    ...(measure ? [notice(`${label} is ${measure}`)] : []),
    ...doubts.map(warning),
  ];
}

/** `surveys` are those of the chosen columns. */
export function choiceNotices(
  label: LabelEncoding,
  labelSurvey: ColumnSurvey,
  chosen: (ColumnEncoding | LeftOut)[],
  surveys: ColumnSurvey[],
  conventions: Conventions,
): ThalwegEvent[] {
  const columns = chosen.filter((column) => column.kind !== 'left-out');
  const described = columns.map(describe);
  const headings = [...new Set(described.map(([heading]) => heading))];
  const under = (heading: string) =>
    entries(
      heading,
      described.flatMap(([own, text]) => (own === heading ? text : [])),
    );
  const leftOut = (why: string) =>
    chosen.flatMap((each) => (each.kind === 'left-out' && each.why === why ? entry(each.name) : []));
  const whys = new Set(chosen.flatMap((each) => (each.kind === 'left-out' ? each.why : [])));
  const mixed = chosen.flatMap(({ kind, name }, k) => {
    const { number, doubt, date, time, word } = surveys[k].counts;
    const values = number + doubt + date;
    return (kind === 'category' || kind === 'hashed') && values > word + time
      ? entry(name, `${counted(word, 'word')} among ${values}`)
      : [];
  });
  const ids = chosen.flatMap(({ kind, name }, k) =>
    kind === 'number' && looksLikeId(name, surveys[k]) ? entry(name) : [],
  );
  const overflowing = columns.flatMap((each) =>
    'buckets' in each && each.buckets === MOST_LEVELS.count ? entry(each.name) : [],
  );
  const twins = columns.flatMap((each) =>
    each.kind === 'category' && each.levels.ends.length <= MOST_COMPARED
      ? twinsIn(each.name, stringsIn(each.levels))
      : [],
  );
  const doubts = [
    ...[...whys].flatMap((why) => entries(`left out, for ${why}`, leftOut(why))),
    ...entries('mostly numbers, but taken for categories because of their words (see --missing)', mixed),
    ...entries(
      'named like IDs, but taken for quantities; to give each value a weight, use --categorical, or else --ignore',
      ids,
    ),
    ...entries(`hashed, for having more values than the limit of ${MOST_LEVELS.count}`, overflowing),
    ...twins.slice(0, MOST_ALIKE),
  ];
  return [
    ...labelNotices(label, labelSurvey, conventions),
    ...headings.flatMap(under).map(notice),
    ...doubts.map(warning),
  ];
}

export const leakWarnings = (names: string[]) =>
  entries(
    'predicting the label perfectly, so that it may be a leak; if it is not known before the label is, use --ignore',
    names.map((name) => entry(name)),
  ).map(warning);

/** `reports` are those of all the pieces, in order. */
export function rowNotices(
  { columns, label }: TableEncoding,
  reports: TableReport[],
  prefix: string,
): ThalwegEvent[] {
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
  const advice = label.classes ? '; if a word such as NA is a class, give --not-missing' : '';
  const notes = [
    ...entries("missing values, filled in with the training rows' mean", missing(true)),
    ...entries('missing values, in no category', missing(false)),
    ...(skipped > 0
      ? [`passed over ${counted(skipped, 'line')} with separators alone or the header again`]
      : []),
  ];
  const doubts = [
    ...entries('categories that the model has not seen, which count as zero', unseen),
    ...(unlabelled > 0 ? [`left out ${counted(unlabelled, 'row')} with no label${advice}`] : []),
  ];
  return [...notes.map((text) => notice(prefix + text)), ...doubts.map((text) => warning(prefix + text))];
}
