/** Tables of numbers, such as clouds of points, on the shards. */
import type { FindMark, Mark, PointsShard, ReadPoints } from '../../actors/shard/points.js';
import { InputError } from '../errors.js';
import {
  findColumns,
  isIdName,
  isIndexColumn,
  listOf,
  noColumn,
  numberedColumns,
} from '../formats/column-names.js';
import type { ColumnSurvey } from '../formats/encoding/survey.js';
import type { DialectOptions } from '../formats/options.js';
import type { Job } from '../runtime/driver/job.js';
import { numbersTheRows } from './choice.js';
import type { Files } from './files.js';
import { locate } from './roles.js';
import { namesOf, describeFiles, openFile, placeIn, Table, type OpenFile } from './table.js';

export interface NumberOptions extends DialectOptions {
  /** Columns go by name, or with no header by number from 1. */
  ignore?: string[];
  mass?: string;
}

/** Of each shard: that of its file, which the first number that has one settles if the first rows do not. */
async function marksOf(table: Table, columns: number[]): Promise<Mark[]> {
  const { shards, files } = table;
  const marks = files.map(({ layout: { marks } }) => (marks && !marks.doubted ? marks.decimal : null));
  if (marks.includes(null)) {
    const shown = await shards.job.collect<FindMark, Mark>(shards.name, {
      type: 'find-mark',
      table: table.value,
      columns,
    });
    shown.forEach((mark, shard) => (marks[shards.fileOf[shard]] ??= mark));
  }
  return shards.fileOf.map((file) => marks[file]);
}

/** Named columns that are no coordinates, with why. The table has those in `read`. */
async function findOthers(
  table: Table,
  labels: string[],
  read: number[],
  unasked: number[],
  isLegacy: boolean,
) {
  const surveys = await table.survey(unasked.map((column) => [read.indexOf(column), 'feature']));
  const those = (holds: (survey: ColumnSurvey, label: string) => boolean) =>
    unasked.filter((column, k) => table.rows > 0 && holds(surveys[k], labels[column]));
  const texts = those(({ counts }) => counts.word + counts.time === table.rows);
  const isId = (survey: ColumnSurvey, label: string) =>
    numbersTheRows(label, survey) ||
    (isIdName(label) && survey.areWhole && survey.counts.number === table.rows);
  // A cloud's only numbers are its coordinates, whatever they are called.
  const ids = isLegacy || texts.length + those(isId).length === unasked.length ? [] : those(isId);
  const say = (what: string, columns: number[]) =>
    columns.length > 0
      ? [`columns of ${what} are left out: ${listOf(columns.map((column) => labels[column]))}`]
      : [];
  const [first] = table.files;
  first.warnings = [...(first.warnings ?? []), ...say('text', texts), ...say('IDs', ids)];
  return [...texts, ...ids];
}

/**
 * Every column must be numbers throughout, unless it is ignored, or has a name and nothing but words or IDs. A later
 * part may have the first one's header, in any order, or none. Coordinates that have the names in `order` take that.
 */
export async function readPointTable(
  job: Job,
  { name, files: offered, shardBytes }: Files,
  given: NumberOptions,
  order: string[] | null,
) {
  const { ignore = [], mass, ...options } = given;
  const isLegacy = job.checkpointStore.format < 3;
  const conventions = { missing: [], notMissing: [], isLegacy, isTraining: false };
  const reading = { job, options, shardBytes, conventions, keepsEmptyRows: false };
  const files: OpenFile[] = [];
  for (const each of offered) files.push(await openFile(reading, each, {}));
  const [first] = files;
  const { header, layout, notices } = first;

  // A column is known by the user's spelling of its name.
  const written = header ?? numberedColumns(layout.width);
  const asked = [...ignore, ...(mass === undefined ? [] : [mass])];
  const found = findColumns(asked, written);
  const all = written.map((label, column) => asked[found.indexOf(column)] ?? label);
  const indices = [...all.keys()].filter(
    (column) => !asked.includes(all[column]) && isIndexColumn(all, column),
  );
  const read = [...all.keys()].filter((column) => !indices.includes(column) && !ignore.includes(all[column]));
  if (indices.length > 0)
    notices.push('a column with no name of its own is taken for row numbers and left out');
  if (first.startsByCounting)
    first.warnings = [
      ...(first.warnings ?? []),
      'the first row, which counts from 0, is read as numbers; if it is a header, give --header',
    ];
  const names = namesOf(first);
  const known = { names, hasHeader: header !== null, label: '', used: read.map((column) => names[column]) };
  const places = files.map((file) => (file === first ? read : locate(file, known, known.used)));
  const table = await Table.read(
    reading,
    files,
    places,
    read.map(() => false),
  );

  const unasked = read.filter((column) => all[column] !== mass);
  const others = header ? await findOthers(table, all, read, unasked, isLegacy) : [];
  let kept = unasked.filter((column) => !others.includes(column));
  const nameless = kept.find((column) => all[column] === '');
  if (nameless !== undefined)
    throw new InputError(
      `${placeIn(first, 0)}: column ${nameless + 1} has no name; to leave it out, give --ignore ''`,
    );
  describeFiles(job, table.files);
  const massAt = read.find((column) => all[column] === mass);
  if (mass !== undefined && massAt === undefined && table.rows > 0)
    throw new InputError(
      `${name} ${noColumn(
        mass,
        kept.map((column) => all[column]),
      )}`,
    );
  const wanted =
    header && order?.length === kept.length
      ? findColumns(
          order,
          kept.map((column) => all[column]),
        )
      : [-1];
  const isReordered =
    !wanted.includes(-1) && new Set(wanted).size === kept.length && wanted.some((place, k) => place !== k);
  if (isReordered) kept = wanted.map((place) => kept[place]);

  const slots = new Map(read.map((column, slot) => [column, slot]));
  const named = (column: number): [number, string] => [slots.get(column) ?? 0, all[column]];
  const numeric = [...kept, massAt ?? []]
    .flat()
    .map((column) => named(column)[0])
    .sort((a, b) => a - b);
  const { value } = await table.shards.make<ReadPoints, PointsShard['summary']>({
    type: 'read-points',
    table: table.value,
    coordinates: kept.map(named),
    mass: massAt === undefined ? null : named(massAt),
    marks: await marksOf(table, numeric),
  });
  table.release();
  return {
    spread: { shards: value, group: table.shards.name, firstRows: table.firstRows },
    rows: table.rows,
    columns: kept.length,
    names: header && (isReordered ? order : kept.map((column) => all[column])),
    labels: all.filter((_, column) => !indices.includes(column)),
  };
}
