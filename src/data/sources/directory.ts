/** A directory of part files, as Spark, Hadoop, Dask or `split` leave it. */
import { readdir, realpath, stat } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { InputError } from '../../errors.js';
import { warning } from '../../events.js';
import { unreadable } from '../../formats/input.js';
import type { Reader } from '../../formats/reader.js';

/** Hidden files, and markers such as `_SUCCESS`. A folder such as `_day=3` is a partition. */
const BOOKKEEPING = /^\.|^_[^=]*$|\.crc$|_\$folder\$$|^(thumbs\.db|desktop\.ini)$/i;
/** Documents, checksums, backups and unfinished copies, which are skipped with a notice. */
const NOT_DATA =
  /^(readme|licen[cs]e|manifest|(md5|sha\d+)sums)(\.(txt|json|rst))?$|^~\$|~$|\.(md|md5|sha\d+|bak|tmp|crdownload|_copying_)$/i;

/** Tables that keep removed and replaced files beside the live ones, and a log of which are which. */
const LOGGED: [isSign: (names: string[]) => boolean, what: string][] = [
  [(names) => names.includes('_delta_log'), 'a Delta Lake table'],
  [(names) => names.includes('.hoodie'), 'a Hudi table'],
  [
    (names) => names.some((name) => /^(v\d+|\d+-[\da-f-]{36})(\.gz)?\.metadata\.json$/.test(name)),
    "an Iceberg table's log",
  ],
];

/** `part-2` comes before `part-10`, in every locale. */
function inNaturalOrder(names: string[]): string[] {
  const keyOf = (name: string) => `${name.replace(/\d+/g, (digits) => digits.padStart(40, '0'))}\0${name}`;
  const keyed = names.map((name) => ({ name, key: keyOf(name) }));
  return keyed.sort((a, b) => (a.key < b.key ? -1 : 1)).map(({ name }) => name);
}

interface Found {
  parts: string[];
  skipped: string[];
  /** A folder whose name holds a column's value. */
  partition?: string;
}

/** Where parts are looked for. */
export interface Tree {
  /** Two paths to one folder give the same `identity`. */
  list(folder: string): Promise<{ names: string[]; identity: string }>;
  isFolder(path: string): Promise<boolean>;
  join(folder: string, name: string): string;
}

const FILES: Tree = {
  list: (folder) =>
    Promise.all([readdir(folder), realpath(folder)]).then(
      ([names, identity]) => ({ names, identity }),
      (error: unknown) => Promise.reject(unreadable(folder, error)),
    ),
  // Whoever opens a part says what is wrong with it.
  isFolder: async (path) => (await stat(path).catch(() => undefined))?.isDirectory() ?? false,
  join,
};

async function search(tree: Tree, directory: string, above: string[], found: Found): Promise<void> {
  const { names, identity } = await tree.list(directory);
  if (above.includes(identity)) throw new InputError(`${directory} is a link to a directory that holds it`);
  const logged = LOGGED.find(([isSign]) => isSign(names))?.[1];
  if (logged)
    throw new InputError(
      `${directory} is ${logged}, and only ${names.includes('_delta_log') ? '_delta_log' : 'the log'} tells the live files from removed ones; export the table as Parquet, or name the live files`,
    );
  for (const name of inNaturalOrder(names.filter((each) => !BOOKKEEPING.test(each)))) {
    const path = tree.join(directory, name);
    if (NOT_DATA.test(name)) found.skipped.push(path);
    else if (!(await tree.isFolder(path))) found.parts.push(path);
    else {
      if (name.includes('=')) found.partition ??= path;
      await search(tree, path, [...above, identity], found);
    }
  }
}

/** The paths of the data files under a directory, at any depth. */
export async function partsOf(directory: string, { emit }: Reader, tree = FILES): Promise<string[]> {
  const found: Found = { parts: [], skipped: [] };
  await search(tree, directory, [], found);
  const { parts, skipped, partition } = found;
  if (parts.length === 0) throw new InputError(`${directory} is a directory with no data files`);
  const warn = (message: string) => emit(warning(message));
  if (skipped.length > 0)
    warn(
      `${skipped[0]} is not taken for data${skipped.length > 1 ? `, nor are ${skipped.length - 1} more` : ''}`,
    );
  if (partition)
    warn(`${directory}: the names of folders such as ${basename(partition)} do not become columns`);
  return parts;
}
