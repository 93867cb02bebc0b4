/** Which two columns of a table are its users and its items. */
import { InputError } from '../errors.js';
import { findColumns, isIndexColumn, listOf, loosely } from '../formats/column-names.js';
import { quote, type Expected } from '../formats/format.js';
import type { TableOptions } from '../formats/options.js';
import { USUAL_NAMES } from './pair-names.js';
import { namesOf, placesOfColumns, type OpenFile } from './table.js';

const NEITHER = /^(timestamp|time|date|datetime|ts|createdat|rating|score|weight|count|clicked|label)$/;
/** The only names that were known to model format 1 and checkpoint formats 1 and 2, and only in the first column. */
const LEGACY_USERS = /^(user|customer|member|visitor|client)s?[ _.-]?(id|name)?$|^uid$/i;

export interface PairNames extends Pick<TableOptions, 'user' | 'item' | 'weight' | 'ignore'> {
  /** Those of the training table, or of the first part. */
  known?: string[];
  /** Whether they are the first two, whatever their names. */
  isPositional: boolean;
}

export function expectingPairs({ user, item, weight, known = [], isPositional }: PairNames): Expected {
  const given = [user, item, weight, ...known].flatMap((name) =>
    name && /\p{L}/u.test(name) ? loosely(name) : [],
  );
  const isNamed = (name: string) =>
    given.includes(name) || USUAL_NAMES[0].test(name) || /^itemids?$|^items?$/.test(name);
  const isHeader = (fields: string[]) =>
    fields.length > 1 &&
    (isPositional ? LEGACY_USERS.test(fields[0] || fields[1]) : fields.map(loosely).some(isNamed));
  return { isPairs: true, isHeader };
}

/** The places of the users and of the items, and then of any weights. */
export function pairColumnsOf(
  file: OpenFile,
  { user, item, weight, ignore, known, isPositional }: PairNames,
): number[] {
  const { header, input, layout } = file;
  const names = namesOf(file);
  if (isPositional) return header?.[0] === '' && layout.marks && header.length > 2 ? [1, 2] : [0, 1];
  const places = [user, item, ...(weight === undefined ? [] : [weight])].map((name) =>
    name === undefined ? -1 : placesOfColumns(file, [name])[0],
  );
  const ignored = ignore?.flatMap((name) => placesOfColumns(file, [name])) ?? [];
  if (places[0] >= 0 && places[0] === places[1])
    throw new InputError(`the column ${quote(names[places[0]])} cannot be both the users and the items`);
  if (places.length > 2 && places.indexOf(places[2]) < 2)
    throw new InputError(`the column ${quote(names[places[2]])} cannot be both the weights and the IDs`);
  const fill = (find: (side: number, free: number[]) => number | undefined) => {
    for (const side of [0, 1])
      if (places[side] < 0)
        places[side] =
          find(
            side,
            [...names.keys()].filter((column) => !places.includes(column) && !ignored.includes(column)),
          ) ?? -1;
  };
  if (header) {
    const keys = names.map(loosely);
    fill((side, free) => free.find((column) => known && keys[column] === loosely(known[side])));
    // An ID is surer than a name, where there are both.
    fill((side, free) =>
      free.find((column) => USUAL_NAMES[side].test(keys[column]) && /id$/.test(keys[column])),
    );
    fill((side, free) => free.find((column) => USUAL_NAMES[side].test(keys[column])));
    const isOther = (key: string, side: number) => NEITHER.test(key) || USUAL_NAMES[1 - side].test(key);
    fill((side, free) =>
      free.find((column) => !isIndexColumn(header, column) && !isOther(keys[column], side)),
    );
  }
  fill((_, free) => free[0]);
  if (places.includes(-1) && file.pieces.length > 0)
    throw new InputError(
      `${input.name} has one column${places.length > 2 ? ' besides the weights' : ''}, and pairs need a user and an item`,
    );
  return places.map((place) => Math.max(0, place));
}

/** Has the file say which columns are read, and which are not. */
export function describeColumns(file: OpenFile, places: number[], ignore: string[] = []): void {
  const { header } = file;
  const known = [...places, ...findColumns(ignore, namesOf(file))];
  const names = namesOf(file);
  if (header)
    file.notices.push(
      `the users are in the column ${quote(names[places[0]])} and the items in ${quote(names[places[1]])} (see --user and --item)`,
    );
  else if (file.layout.marks)
    file.notices.push('the first row is read as a pair; if it is a header, give --header');
  const others = names.filter(
    (_, column) => !known.includes(column) && !(header && isIndexColumn(header, column)),
  );
  if (others.length === 0) return;
  const message = `every row counts as a pair that the user had, whatever is in the columns that are left out: ${listOf(others)}`;
  file.warnings = [...(file.warnings ?? []), message];
}
