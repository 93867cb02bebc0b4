/** Columns' names, and how what a user or a model calls a column is found among them. */
import { distance } from 'fastest-levenshtein';
import { tidy } from './cells.js';
import { quote } from './format.js';

export const numberedColumns = (count: number) =>
  Array.from({ length: count }, (_, column) => `${column + 1}`);

/** A column with no name goes by its number, and the second of two named x is x_2. */
export function namesFor(header: string[]): string[] {
  const written = header.map((name, column) => tidy(name) || `${column + 1}`);
  const [taken, seen] = [new Set(written), new Map<string, number>()];
  return written.map((name) => {
    let repeat = (seen.get(name) ?? 0) + 1;
    while (repeat > 1 && taken.has(`${name}_${repeat}`)) repeat++;
    seen.set(name, repeat);
    return repeat === 1 ? name : `${name}_${repeat}`;
  });
}

/** Data frames save their row numbers in a first column with no name, or under a name of their own making. */
export const isIndexColumn = (header: string[], column: number) =>
  (column === 0 && header[0] === '') || /^(Unnamed: 0|__index_level_\d+__)$/.test(header[column]);

/** Without its case and what parts its words, so that `Body Mass` is `body_mass`. */
export const loosely = (name: string) =>
  name
    .normalize('NFKC')
    .toLowerCase()
    .replace(/[\s_,#']|[.-](?!\d)/g, '');

/** The place of each wanted name, or -1. A name that is not there exactly may match one free column loosely. */
export function findColumns(wanted: string[], names: string[], reserved: string[] = []): number[] {
  const exact = new Map(names.map((name, column) => [name, column]));
  const claimed = new Set([...wanted.map(tidy), ...reserved]);
  const loose = new Map<string, number>();
  for (const [column, name] of names.entries())
    if (!claimed.has(name)) loose.set(loosely(name), loose.has(loosely(name)) ? -1 : column);
  return wanted.map((name) => {
    const column = exact.get(tidy(name)) ?? loose.get(loosely(name)) ?? -1;
    if (!exact.has(tidy(name))) loose.delete(loosely(name));
    return column;
  });
}

export function listOf(names: string[], most = 12): string {
  const shown = names.slice(0, most).map((name) => (/^[^\s,"]{1,40}$/.test(name) ? name : quote(name)));
  return shown.join(', ') + (names.length > most ? ` and ${names.length - most} more` : '');
}

/** The end of a message about a column that is not there. */
export function noColumn(wanted: string, names: string[], likely = names): string {
  const key = loosely(wanted).slice(0, 100);
  const distances = likely.map((name) => distance(key, loosely(name).slice(0, 100)));
  const least = distances.reduce((a, b) => Math.min(a, b), Infinity);
  const advice =
    least < key.length && least <= Math.max(2, key.length / 3) && !/^\d+$/.test(key)
      ? `did you mean ${quote(likely[distances.indexOf(least)])}?`
      : `its columns are ${listOf(names, 20)}`;
  return `has no column ${quote(wanted)}; ${advice}`;
}

/** Such as `id`, `shop_id`, `shopID` or `IDpol`. */
export const isIdName = (name: string) =>
  /(^|[\s_.-])([Ii]d|ID)([\s_.-]|$)|[a-z]I[Dd]$|^ID[a-z]{3}/.test(name);
