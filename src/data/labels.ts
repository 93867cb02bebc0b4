/** A table's labels, from one of its columns or from a file of their own. */
import type { ShardSummary } from '../../actors/shard/read.js';
import type { LabelRows, LabelledShard, ReadLabels } from '../../actors/shard/tables.js';
import { InputError } from '../errors.js';
import { isLongInteger } from '../formats/cells.js';
import { findColumns, isIndexColumn, listOf, noColumn } from '../formats/column-names.js';
import type { LabelEncoding } from '../formats/encoding/schema.js';
import type { ColumnSurvey } from '../formats/encoding/survey.js';
import { quote } from '../formats/format.js';
import { MOST_CLASSES } from '../formats/rows.js';
import { stringsIn } from '../formats/texts.js';
import type { Value } from '../runtime/driver/lineage.js';
import { fewLevelsIn, sortOf, unitOf } from './choice.js';
import { offerFiles, type DataSource } from './files.js';
import { namesOf, openFile, Table, type OpenFile, type TableReading } from './table.js';

/** Whole numbers are taken for classes if they are this few, and recur. */
export const FEW_CLASSES = 20;

/** Whether the loss takes classes, or undefined if it is yet to be chosen from the labels. */
export type WantsClasses = boolean | undefined;

export interface LabelColumn {
  table: Table;
  column: number;
}

/** Whole-number labels in ascending order, if they are classes and a double would round some of them. */
export function asLongClasses(labels: string[], rows: number, wantsClasses: WantsClasses): string[] | null {
  const { size } = new Set(labels.map(Number));
  const areClasses = wantsClasses ?? (size <= 2 || (size <= FEW_CLASSES && rows >= 2 * size));
  const areWhole = labels.every((label) => /^-?\d+$/.test(label));
  if (!areClasses || !areWhole || labels.length > MOST_CLASSES || !labels.some(isLongInteger)) return null;
  return labels.toSorted((a, b) => (BigInt(a) < BigInt(b) ? -1 : 1));
}

/** The table may be read again, with the labels as they are written. */
export async function chooseLabel(
  given: LabelColumn,
  name: string,
  survey: ColumnSurvey,
  wantsClasses: WantsClasses,
  isLegacy: boolean,
): Promise<{ label: LabelEncoding; table: Table }> {
  const {
    column,
    table: { rows },
  } = given;
  const [sort, few] = [sortOf(survey, true), fewLevelsIn(survey)];
  const as = (more: Partial<LabelEncoding>, table = given.table) => ({
    label: { name, unit: '', classes: null, hadMissing: survey.counts.missing > 0, ...more },
    table,
  });
  const long = sort === 'number' && few && !isLegacy && asLongClasses(few, rows, wantsClasses);
  if (long) return as({ classes: long });
  if (sort === 'number') return as({ unit: unitOf(survey) });
  if (sort === 'time' && (survey.hasValues || !(wantsClasses ?? (few && rows >= 2 * few.length))))
    return as({ isTime: true });
  if (few && isLegacy && few.length <= MOST_CLASSES) return as({ classes: few });
  if (few && !isLegacy) {
    const table = survey.hasValues ? await given.table.withText([column]) : given.table;
    const [levels] = await table.levels([[column, false]]);
    if (levels && levels.ends.length <= MOST_CLASSES)
      return as({ classes: [...stringsIn(levels)].sort() }, table);
  }
  throw new InputError(
    `the label ${quote(name)} is text with more different values than the limit of ${MOST_CLASSES} classes, or with very long ones`,
  );
}

/** Each row's label or NaN, persisted. */
export async function readLabels({ table, column }: LabelColumn, label: LabelEncoding) {
  const { shards, firstRows } = table;
  const { value, summaries } = await shards.make<ReadLabels, ShardSummary & { hasGaps: boolean }>({
    type: 'read-labels',
    table: table.value,
    column,
    label,
  });
  return {
    labels: { shards: value, group: shards.name, firstRows },
    hasGaps: summaries.some(({ hasGaps }) => hasGaps),
  };
}

/** The table with its labels, and without the rows that have none. It is persisted. */
export async function withLabels(
  table: Table,
  labels: Awaited<ReturnType<typeof readLabels>>,
): Promise<{ value: Value; rows: number }> {
  const message = { type: 'label', table: table.value, firstRows: table.firstRows, ...labels } as const;
  const { value, summaries } = await table.shards.make<LabelRows, LabelledShard['summary']>(message);
  return { value, rows: summaries.reduce((sum, { rows }) => sum + rows, 0) };
}

/** The one column that is not row numbers, or the one that is named. */
function placeOfLabels(file: OpenFile, wanted: string | undefined): number {
  const { header, input } = file;
  const names = namesOf(file);
  const own = [...names.keys()].filter((column) => !header || !isIndexColumn(header, column));
  if (own.length <= 1) return own[0] ?? 0;
  const [place] = wanted === undefined ? [] : findColumns([wanted], names);
  if (place >= 0) return place;
  throw new InputError(
    wanted === undefined
      ? `${input.name} has ${own.length} columns: name that of the labels with --label, which is one of ${listOf(names, 20)}`
      : `${input.name} ${noColumn(wanted, names)}`,
  );
}

/** Whether a first row that is one too many may be a name, as it may not among numbers. */
const isOfWords = async (table: Table) => (await table.survey([[0, 'label']]))[0].counts.word > 0;

/** A file with a label for each of `data`'s rows. Whether a list of words has a header shows only in their number. */
export async function readLabelFile(
  reading: TableReading,
  source: DataSource,
  data: Table,
  wanted: string | undefined,
  asText: boolean,
): Promise<LabelColumn> {
  const {
    name,
    files: offered,
    shardBytes,
  } = await offerFiles(reading.job, [source], { expectsTable: true });
  const read = async (header?: boolean) => {
    const own = { ...reading, shardBytes, options: { header, decimal: reading.options.decimal } };
    const files: OpenFile[] = [];
    for (const each of offered) files.push(await openFile(own, each, { isList: true }));
    const places = files.map((file) => [placeOfLabels(file, wanted)]);
    const table = await Table.read(own, files, places, [asText]);
    return { table, column: 0 };
  };
  let found = await read();
  const [first] = found.table.files;
  const hasHeader = first.header !== null;
  const counted = found.table.rows;
  if (
    first.layout.width === 1 &&
    (hasHeader ? counted === data.rows - 1 : counted === data.rows + 1 && (await isOfWords(found.table)))
  ) {
    found.table.release();
    found = await read(!hasHeader);
  }
  if (found.table.rows === data.rows) return found;
  const advice =
    counted === data.rows + 1 && first.layout.marks ? '; if its first line is a header, take that out' : '';
  throw new InputError(
    `${name} has ${counted} labels, and ${data.files[0].input.name} has ${data.rows} rows${advice}`,
  );
}
