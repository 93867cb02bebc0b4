/** What a shard does with a table's two columns of users and items: numbers them, and brings each user's together. */
import * as v from 'valibot';
import { codeCounts, forEachText, type Column } from '../../src/formats/columns.js';
import { summaryOfRows } from '../../src/formats/rows.js';
import { composed, placeOfId, TextSet, type IndexedTexts } from '../../src/formats/texts.js';
import { firstAtLeast } from '../../src/kernels/arrays.js';
import { answerOf, Count, handler, partOf, ValueName, type MessageOf } from '../../src/runtime/actor.js';
import { groupNamed, GroupName, rangeIndexOf, rangeOf } from '../../src/runtime/group.js';
import { lineIn, type Outcome, type TableShard } from './read.js';

const effort = (_: unknown, bytes: number) => 8 * bytes;

/** The ID of each code, or '' for none. Spaces around one that is in quotes are a part of it. */
function idsOf(column: Column, rows: number): string[] {
  const counts = codeCounts(column, rows);
  const ids = new Array<string>(counts.length).fill('');
  forEachText(column, counts, (text, isBare, code) => (ids[code] = isBare ? text.trim() : text));
  return ids;
}

function faultIn(shard: TableShard, ids: string[][]): Outcome['fault'] {
  const isBad = ids.map((own) => Uint8Array.from(own, (id) => Number(!id || /\p{Cc}/u.test(id))));
  const [users, items] = shard.columns.map(({ codes }) => codes ?? []);
  for (let row = 0; row < shard.rows; row++) {
    if (!isBad[0][users[row]] && !isBad[1][items[row]]) continue;
    const isWhole = ids[0][users[row]] && ids[1][items[row]];
    const cause = isWhole
      ? 'an ID holds a tab, a line break or another control character'
      : 'a row needs a user and an item';
    return { line: lineIn(shard, row), cause };
  }
  return null;
}

/** The users and the items, each in the order in which they first appear. */
const listIds = handler({
  schema: v.object({ type: v.literal('list-ids'), table: ValueName }),
  needs: ({ table }, { index }) => partOf<TableShard>(table, index),
  effort,
  run(_, shard) {
    return shard.columns.map((column) => {
      const [ids, found] = [idsOf(column, shard.rows), new TextSet()];
      for (const code of column.codes ?? []) {
        if (ids[code]) found.add(shard.conventions.isLegacy ? ids[code] : composed(ids[code]));
        ids[code] = '';
      }
      return found.texts;
    });
  },
});
export type ListIds = MessageOf<typeof listIds>;

interface Pairs {
  users: Uint32Array;
  items: Uint32Array;
}

/** For the users, and for the items: the rows whose ID the catalogue does not have, and the first such ID. */
export type Unknown = { rows: number; example: string }[];

/** An unknown ID has the number that follows the last known one's. */
const numberPairs = handler({
  schema: v.object({ type: v.literal('number-pairs'), table: ValueName, catalogue: ValueName }),
  needs: ({ table, catalogue }, { index }) => ({
    shard: partOf<TableShard>(table, index, 1),
    catalogue: partOf<IndexedTexts[]>(catalogue, 0),
  }),
  effort,
  run(_, { shard, catalogue }, { allocate }) {
    const ids = shard.columns.map((column) => idsOf(column, shard.rows));
    const unknown: Unknown = catalogue.map(() => ({ rows: 0, example: '' }));
    const [users, items] = catalogue.map((known, side) => {
      const places = Int32Array.from(ids[side], (id) => placeOfId(known, id));
      const [codes, numbers] = [shard.columns[side].codes ?? [], allocate(Uint32Array, shard.rows)];
      for (let row = 0; row < shard.rows; row++) {
        const place = places[codes[row]];
        numbers[row] = place < 0 ? known.ends.length : place;
        if (place < 0 && unknown[side].rows++ === 0) unknown[side].example = ids[side][codes[row]];
      }
      return numbers;
    });
    return { users, items, summary: { ...shard.summary, fault: faultIn(shard, ids), unknown } };
  },
});
export type NumberPairs = MessageOf<typeof numberPairs>;

/** Rows over a ranking model's features, which are its users and then its items. */
const pairRows = handler({
  schema: v.object({ type: v.literal('pair-rows'), pairs: ValueName, users: Count, items: Count }),
  needs: ({ pairs }, { index }) => partOf<Pairs>(pairs, index, 1),
  run(message, { users, items }, { allocate }) {
    const { length: rows } = users;
    const [starts, columns] = [allocate(Uint32Array, rows + 1), allocate(Uint32Array, 2 * rows)];
    let nonzeros = (starts[0] = 0);
    for (let row = 0; row < rows; starts[++row] = nonzeros) {
      if (users[row] < message.users) columns[nonzeros++] = 1 + users[row];
      if (items[row] < message.items) columns[nonzeros++] = 1 + message.users + items[row];
    }
    const summary = summaryOfRows({
      rows,
      nonzeros,
      largestIndex: message.users + message.items,
      distinctLabels: [0],
    });
    const labels = allocate(Float64Array, rows).fill(0);
    return { starts, columns: columns.subarray(0, nonzeros), values: null, labels, summary };
  },
});
export type PairRows = MessageOf<typeof pairRows>;

/** The pairs of known users, by which of so many equal ranges of users they fall in. */
const sortPairs = handler({
  schema: v.object({ type: v.literal('sort-pairs'), pairs: ValueName, users: Count, ranges: Count }),
  needs: ({ pairs }, { index }) => partOf<Pairs>(pairs, index, 1),
  effort,
  run({ users: count, ranges }, pairs, { allocate }) {
    const keys = pairs.users.map((user) => (user < count ? rangeIndexOf(count, ranges, user) : ranges));
    const starts = new Uint32Array(ranges + 2);
    for (const key of keys) starts[key + 1]++;
    for (let key = 0; key <= ranges; key++) starts[key + 1] += starts[key];
    const [users, items, next] = [
      allocate(Uint32Array, keys.length),
      allocate(Uint32Array, keys.length),
      starts.slice(),
    ];
    for (let row = 0; row < keys.length; row++) {
      const at = next[keys[row]]++;
      users[at] = pairs.users[row];
      items[at] = pairs.items[row];
    }
    return { users, items, starts };
  },
});
export type SortPairs = MessageOf<typeof sortPairs>;

const pairsOfRange = handler({
  schema: v.object({ type: v.literal('pairs-of-range'), sorted: ValueName, range: Count, readers: Count }),
  needs: ({ sorted, readers }, { index }) => partOf<Pairs & { starts: Uint32Array }>(sorted, index, readers),
  effort: () => 0,
  run({ range }, { users, items, starts }): Pairs {
    const [from, to] = starts.subarray(range);
    return { users: users.subarray(from, to), items: items.subarray(from, to) };
  },
});

interface ByUser {
  firstUser: number;
  starts: Uint32Array;
  items: Uint32Array;
}

/** Each actor gathers one range of users, and keeps each user's different items in ascending order. */
const groupByUser = handler({
  schema: v.object({ type: v.literal('group-by-user'), sorted: ValueName, shards: GroupName, users: Count }),
  needs: ({ sorted, shards }, { group, index: range }) =>
    Array.from({ length: groupNamed(shards).size }, (_, index) =>
      answerOf<Pairs>(
        { group: shards, index },
        { type: 'pairs-of-range', sorted, range, readers: group.size },
      ),
    ),
  effort,
  run(message, pieces, { group, index, allocate }) {
    const [firstUser, beyond] = rangeOf(message.users, group.size, index);
    const starts = new Uint32Array(beyond - firstUser + 1);
    for (const { users } of pieces) for (const user of users) starts[user - firstUser + 1]++;
    for (let k = 1; k < starts.length; k++) starts[k] += starts[k - 1];
    const [items, next] = [allocate(Uint32Array, starts[starts.length - 1]), starts.slice()];
    for (const piece of pieces)
      piece.users.forEach((user, row) => (items[next[user - firstUser]++] = piece.items[row]));
    let kept = 0;
    for (let k = 0, from = 0; k + 1 < starts.length; from = next[k], starts[++k] = kept) {
      const own = items.slice(from, next[k]).sort();
      for (let at = 0; at < own.length; at++)
        if (at === 0 || own[at] !== own[at - 1]) items[kept++] = own[at];
    }
    const counts = starts.subarray(1).map((end, k) => end - starts[k]);
    return { firstUser, starts, items: items.subarray(0, kept), summary: { counts } };
  },
});
export type GroupByUser = MessageOf<typeof groupByUser>;

/** The pairs [from, to) of the actor's range of users. */
const somePairs = handler({
  schema: v.object({
    type: v.literal('pairs'),
    shards: ValueName,
    from: Count,
    to: Count,
    withUsers: v.boolean(),
  }),
  needs: ({ shards }, { index }) => partOf<ByUser>(shards, index),
  effort: ({ from, to }) => 4 * (to - from),
  run({ from, to, withUsers }, { firstUser, starts, items }, { allocate }): Pairs {
    const users = allocate(Uint32Array, withUsers ? to - from : 0);
    for (let k = firstAtLeast(starts, from + 1) - 1; withUsers && starts[k] < to; k++)
      users.fill(firstUser + k, Math.max(0, starts[k] - from), starts[k + 1] - from);
    return { users, items: items.subarray(from, to) };
  },
});
export type SomePairs = MessageOf<typeof somePairs>;

export const pairHandlers = [listIds, numberPairs, pairRows, sortPairs, pairsOfRange, groupByUser, somePairs];
