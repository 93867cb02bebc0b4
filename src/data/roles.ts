/** Which column of a file is which: by the user's options in the first training file, and by name in any other. */
import { InputError } from '../errors.js';
import { findColumns, isIndexColumn, listOf, loosely, namesFor, noColumn } from '../formats/column-names.js';
import type { Offset } from '../formats/encoding/schema.js';
import { MOST_COLUMNS, type TableOptions } from '../formats/options.js';
import { quote, type Expected } from '../formats/format.js';
import type { Offered } from './files.js';
import { namesPairs, ratedIn } from './pair-names.js';
import { namesOf, openFile, placeIn, type OpenFile, type TableReading } from './table.js';

const LABELS_APART =
  '; if the labels are in a file of their own, give --labels, or for validation --validation-labels';

export interface Roles {
  names: string[];
  hasHeader: boolean;
  label: string;
  weight?: string;
  offsets: Offset[];
  features: string[];
  categorical: Set<string>;
  hashed: Set<string>;
  /** The columns of the users and of the items, in a table of ratings. */
  rated?: string[];
}

/** A row is the header if it has at least half of these names. Numbers say nothing, since data has them too. */
export function expecting(names: (string | undefined)[]): Expected {
  const keys = new Set(names.flatMap((name) => (name && /\p{L}/u.test(name) ? loosely(name) : [])));
  if (keys.size === 0) return {};
  return { isHeader: (fields) => 2 * fields.filter((field) => keys.has(loosely(field))).length >= keys.size };
}

function usualLabel(file: OpenFile, names: string[]): string {
  const { name } = file.input;
  if (file.arrays?.hasLabels) return names[names.length - 1];
  const found = findColumns(['label', 'target', 'y'], names).find(
    (column, k) => column >= 0 && (k < 2 || column === names.length - 1),
  );
  if (found === undefined) {
    const choice = file.header
      ? `one of ${listOf(names, 20)}`
      : `a number from 1 to ${names.length}, since it has no header`;
    throw new InputError(
      `${name} is a table: name the column to predict with --label, which is ${choice}; or give a file of --labels` +
        (namesPairs(names) ? '; to recommend items to users, give --loss als' : ''),
    );
  }
  file.notices.push(`predicting the column ${quote(names[found])}; give --label for another`);
  return names[found];
}

/** Labels that are in a file of their own count as one more column, after the last. */
export function rolesIn(
  file: OpenFile,
  options: TableOptions,
  areLabelsApart: boolean,
  hasFactors = false,
): Roles {
  const { input, header, notices } = file;
  if (file.layout.width > MOST_COLUMNS)
    throw new InputError(
      `${input.name} is past the limit of ${MOST_COLUMNS} columns; LIBSVM files may have more`,
    );
  if (file.layout.width === 0) throw new InputError(`${input.name} has no rows`);
  if (areLabelsApart && file.arrays?.hasLabels)
    throw new InputError('the labels are given twice: leave out y, or the option labels');
  if (file.startsByCounting)
    throw new InputError(
      `${placeIn(file, 1)}: the first row counts from 0, and may be names or data; give --header or --no-header`,
    );
  const names = namesOf(file);
  const find = (wanted: string) => {
    const column = wanted === '' && header ? header.indexOf('') : findColumns([wanted], names)[0];
    if (column >= 0) return names[column];
    const isText = file.layout.marks !== undefined;
    const why = header
      ? noColumn(wanted, names) +
        (isText && /^\d+$/.test(wanted) ? '; if the first row is data, give --no-header' : '')
      : `has no header, so its columns go by number, from 1 to ${names.length}, and ${quote(wanted)} is none of them` +
        (isText ? '; if that is wrong, give --header, --skip or --separator' : '');
    throw new InputError(`${input.name} ${why}`);
  };
  const added = areLabelsApart
    ? namesFor([...names, header ? (options.label ?? 'label') : '']).slice(-1)
    : [];
  const label = added[0] ?? (options.label === undefined ? usualLabel(file, names) : find(options.label));
  const weight = options.weight === undefined ? undefined : find(options.weight);
  const [ignored, categorical, hashed] = [options.ignore, options.categorical, options.hash].map(
    (each) => each?.map(find) ?? [],
  );
  if (label === weight || ignored.includes(label))
    throw new InputError(`the column ${quote(label)} is the label, so it cannot be the weight or be ignored`);
  const offsets = [options.offset, options.exposure].flatMap((name, k) =>
    name === undefined ? [] : { name: find(name), isExposure: k === 1 },
  );
  const special = [label, weight, ...offsets.map(({ name }) => name)];
  const twice = offsets.find(({ name }) => special.indexOf(name) !== special.lastIndexOf(name));
  if (twice)
    throw new InputError(
      `the column ${quote(twice.name)} can be only one of the label, weight, offset and exposure`,
    );
  const taken = new Set([...special, ...ignored]);
  const indices = names.filter(
    (name, column) =>
      header && isIndexColumn(header, column) && !taken.has(name) && !categorical.includes(name),
  );
  for (const name of indices) {
    taken.add(name);
    notices.push(
      `the column ${quote(name)} has no name of its own, so it is taken for row numbers and left out`,
    );
  }
  const free = names.filter((name) => !taken.has(name));
  const given = [options.user, options.item].map((name) => (name === undefined ? name : find(name)));
  const rated = hasFactors ? ratedIn(free, label, given) : undefined;
  if (
    given.some(Boolean) &&
    !(rated?.ids.every((name) => free.includes(name)) && rated.ids[0] !== rated.ids[1])
  )
    throw new InputError(`${input.name}: --user and --item must name two columns that are features`);
  if (rated) {
    const [user, item] = rated.ids.map(quote);
    notices.push(`the users are in the column ${user} and the items in ${item}, and both are categories`);
    for (const name of rated.times.filter((each) => !categorical.includes(each))) {
      taken.add(name);
      notices.push(`the column ${quote(name)} only says when an item was rated, so it is left out`);
    }
  }
  if (hasFactors && !rated && !header && [2, 3].includes(free.length))
    notices.push('if two of the columns are users and items, name them with --user and --item');
  const renamed = names.filter((name, column) => header?.[column] && name.startsWith(`${header[column]}_`));
  if (renamed.length > 0) notices.push(`columns whose names are repeated go by ${listOf(renamed)}`);
  if (!header && file.layout.marks)
    notices.push(
      'the first row is read as data, and the columns go by number; if it is a header, give --header',
    );
  return {
    names: [...names, ...added],
    hasHeader: header !== null,
    label,
    weight,
    offsets,
    features: names.filter((name) => !taken.has(name)),
    categorical: new Set([...categorical, ...(rated?.ids ?? [])]),
    rated: rated?.ids,
    hashed: new Set(hashed.filter((name) => name !== label)),
  };
}

/** The training table's columns, and those of them that give features. */
export interface Known {
  names: string[];
  hasHeader: boolean;
  label: string;
  used: string[];
}

/** Where the training table has no header and no numbers, nothing could tell a header from its first row. */
export async function openLike(
  reading: TableReading,
  offered: Offered[],
  known: Known,
  isAllText: boolean,
): Promise<OpenFile[]> {
  const { names, used, hasHeader } = known;
  const header = reading.options.header ?? (!hasHeader && isAllText ? false : undefined);
  const expected = {
    ...expecting(hasHeader ? (used.length > 0 ? used : names) : []),
    isHeaderless: !hasHeader,
    widths: [names.length, names.length - 1, used.length],
  };
  const files: OpenFile[] = [];
  for (const each of offered)
    files.push(await openFile({ ...reading, options: { ...reading.options, header } }, each, expected));
  return files;
}

/** Gives a file whose rows name their own columns those of these that it lacks. */
export function addEmptyColumns(file: OpenFile, wanted: string[]): void {
  if (!file.isOpen || !file.header) return;
  const places = findColumns(wanted, namesOf(file));
  file.header = [...file.header, ...wanted.filter((_, k) => places[k] < 0)];
}

/** Without names, a file has the training table's columns in their order: all, all but the label, or those in use. */
function byPosition(file: OpenFile, { names, hasHeader, label, used }: Known): string[] {
  const { input, layout } = file;
  const others = names.filter((name) => name !== label);
  const found = (
    !file.arrays ? [names, others, used] : [file.arrays.hasLabels ? [...others, label] : others]
  ).find(({ length }) => length === layout.width);
  if (!found && file.arrays)
    throw new InputError(
      `the rows of x have ${layout.width - Number(file.arrays.hasLabels)} values, and the model takes ${others.length}`,
    );
  if (!found) {
    throw new InputError(
      `${input.name} has ${layout.width} columns that cannot be matched by name, and the training table has ${names.length} with its label` +
        (layout.marks ? '; if it is misread, give --header, --skip or --separator' : ''),
    );
  }
  if (hasHeader) file.notices.push(`it has no header, so its columns are taken to be ${listOf(found)}`);
  else if (file.header)
    file.notices.push('the training table had no header, so the columns are taken in their order');
  return found;
}

/** Whether a file has one of the training table's columns. */
export const hasColumn = (file: OpenFile, { names, hasHeader }: Known, name: string) =>
  file.header && hasHeader
    ? findColumns(names, namesOf(file))[names.indexOf(name)] >= 0
    : file.layout.width === names.length;

/** The position in the file of each wanted column. */
export function locate(file: OpenFile, known: Known, wanted: string[]): number[] {
  const names = file.header && known.hasHeader ? namesOf(file) : byPosition(file, known);
  const all = findColumns(known.names, names);
  const places = new Map(known.names.map((name, k) => [name, all[k]]));
  const matched = new Set(all);
  const extra = names.filter((_, column) => !matched.has(column));
  const lacking = wanted.filter((name) => places.get(name) === -1);
  if (lacking.length > 0) {
    if (lacking[0] === known.label && !known.hasHeader)
      throw new InputError(`${file.input.name} has no labels${LABELS_APART}`);
    const advice = lacking[0] === known.label ? LABELS_APART : '';
    const others = lacking.length > 1 ? ` (it also lacks ${listOf(lacking.slice(1))})` : '';
    throw new InputError(`${file.input.name} ${noColumn(lacking[0], names, extra)}${others}${advice}`);
  }
  if (extra.length > 0)
    file.notices.push(`columns that the training table does not have are left out: ${listOf(extra)}`);
  return wanted.map((name) => places.get(name) ?? -1);
}
