/** User–item tables, and the numbers that a ranking model gives their IDs. */
import { InputError } from '../../errors.js';
import type { Catalogue } from '../../formats/model-file.js';
import { readPairs, type Pair } from '../../formats/pairs.js';
import { closeAll, openSources, type DataSource, type Reader } from '../../formats/sources.js';
import type { DialectOptions } from '../../formats/tables/options.js';

export interface Table {
  /** What messages call it. */
  name: string;
  pairs: Pair[];
}

export async function readTable(data: DataSource[], reader: Reader, options: DialectOptions): Promise<Table> {
  const inputs = await openSources(data, reader);
  const tables: Table[] = [];
  try {
    for (const input of inputs) {
      const { pairs, notices } = await readPairs(input, options);
      const { name } = input;
      for (const notice of notices) reader.emit({ event: 'notice', message: `${name}: ${notice}` });
      tables.push({ name, pairs });
    }
  } finally {
    await closeAll(inputs);
  }
  return {
    name: tables[0].name + (tables.length > 1 ? ' and the other files' : ''),
    pairs: tables.flatMap(({ pairs }) => pairs),
  };
}

export const numbersOf = (ids: string[]) => new Map(ids.map((id, number) => [id, number]));

/** IDs are numbered as they first appear, and a repeated pair counts once. */
export function catalogueOf({ name, pairs }: Table): Catalogue {
  if (pairs.length === 0) throw new InputError(`${name} has no rows`);
  const [users, items] = [0, 1].map((column) => [...new Set(pairs.map((pair) => pair[column]))]);
  const had = itemsByUser({ users, items }, pairs);
  return { users, items, had: [...had.values()].map((own) => [...own].sort((a, b) => a - b)) };
}

/** The known items of each known user that the pairs have, in order of appearance. */
export function itemsByUser(known: Omit<Catalogue, 'had'>, pairs: Pair[]): Map<number, Set<number>> {
  const [users, items] = [numbersOf(known.users), numbersOf(known.items)];
  const found = new Map<number, Set<number>>();
  for (const pair of pairs) {
    const [user, item] = [users.get(pair[0]), items.get(pair[1])];
    if (user === undefined) continue;
    const own = found.get(user) ?? new Set();
    found.set(user, item === undefined ? own : own.add(item));
  }
  return found;
}

/** The table as LIBSVM rows over a ranking model's features, which are its users and then its items. */
export async function asFeatures(
  known: Catalogue,
  data: DataSource[],
  reader: Reader,
  options: DialectOptions,
): Promise<DataSource> {
  const { name, pairs } = await readTable(data, reader, options);
  const [users, items] = [numbersOf(known.users), numbersOf(known.items)];
  const strange = pairs.filter(([user, item]) => !users.has(user) || !items.has(item)).length;
  if (strange > 0) {
    const message = `${strange} rows of ${name} have a user or an item that the model has not seen; its weights count as zero`;
    reader.emit({ event: 'notice', message });
  }
  const entry = (number: number | undefined, first: number) =>
    number === undefined ? '' : ` ${first + number}:1`;
  const rows = pairs.map(
    ([user, item]) => `0${entry(users.get(user), 1)}${entry(items.get(item), 1 + users.size)}\n`,
  );
  return { name, bytes: Buffer.from(rows.join('')) };
}
