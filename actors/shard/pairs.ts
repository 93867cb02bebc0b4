/** What a shard does with a table's two columns of users and items: numbers them. */
import * as v from 'valibot';
import { codeCounts, forEachText, type Column } from '../../src/formats/columns.js';
import { hashOfText } from '../../src/formats/encoding/words.js';
import { summaryOfRows, type SparseRows } from '../../src/formats/rows.js';
import { composed, placeOfId, TextSet, type IndexedTexts } from '../../src/formats/texts.js';
import { copyInto } from '../../src/kernels/arrays.js';
import { Count, handler, partOf, ValueName, type MessageOf } from '../../src/runtime/actor.js';
import { faultOf, lineIn, type ShardSummary, type TableShard } from './read.js';
import { weightsIn } from './tables.js';

const effort = (_: unknown, bytes: number) => 8 * bytes;

/** The ID of each code, or '' for none. Spaces around one that is in quotes are a part of it. */
function idsOf(column: Column, rows: number): string[] {
  const counts = codeCounts(column, rows);
  const ids = new Array<string>(counts.length).fill('');
  forEachText(column, counts, (text, isBare, code) => (ids[code] = isBare ? text.trim() : text));
  return ids;
}

function faultIn(shard: TableShard, ids: string[][]): ShardSummary['fault'] {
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
    return shard.columns.slice(0, 2).map((column) => {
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

export interface Pairs {
  users: Uint32Array;
  items: Uint32Array;
  weights?: Float64Array | Float32Array;
}

/** For the users, and for the items: the rows whose ID the catalogue does not have, and the first such ID. */
export type Unknown = { rows: number; example: string }[];

/** Unknown IDs are told apart by so many hashes. */
const STRANGERS = 2 ** 30;

/** An unknown ID has a number past the last known one's. The third column, if it has a name, has the weights. */
const numberPairs = handler({
  schema: v.object({
    type: v.literal('number-pairs'),
    table: ValueName,
    catalogue: ValueName,
    weight: v.nullable(v.string()),
  }),
  needs: ({ table, catalogue }, { index }) => ({
    shard: partOf<TableShard>(table, index, 1),
    catalogue: partOf<IndexedTexts[]>(catalogue, 0),
  }),
  effort,
  run({ weight }, { shard, catalogue }, { allocate }) {
    const ids = shard.columns.slice(0, 2).map((column) => idsOf(column, shard.rows));
    const unknown: Unknown = catalogue.map(() => ({ rows: 0, example: '' }));
    const [users, items] = catalogue.map((known, side) => {
      const { length } = known.ends;
      const places = Uint32Array.from(ids[side], (id) => {
        const place = placeOfId(known, id);
        return place < 0 ? length + (hashOfText(id) % STRANGERS) : place;
      });
      const [codes, numbers] = [shard.columns[side].codes ?? [], allocate(Uint32Array, shard.rows)];
      for (let row = 0; row < shard.rows; row++) {
        numbers[row] = places[codes[row]];
        if (numbers[row] >= length && unknown[side].rows++ === 0)
          unknown[side].example = ids[side][codes[row]];
      }
      return numbers;
    });
    const summary = { ...shard.summary, fault: faultIn(shard, ids), unknown };
    if (weight === null || summary.fault) return { users, items, summary };
    try {
      const weights = copyInto(allocate(Float64Array, shard.rows), weightsIn(shard, [2, weight], allocate));
      return { users, items, weights, summary };
    } catch (error) {
      return { summary: { ...summary, fault: faultOf(error, (row) => lineIn(shard, row - 1)) } };
    }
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

/** The other way round, for rows whose users and items are the features from `firsts` on. Both must be there. */
const pairsOfRows = handler({
  schema: v.object({
    type: v.literal('pairs-of-rows'),
    shards: ValueName,
    firsts: v.array(Count),
    counts: v.array(Count),
  }),
  needs: ({ shards }, { index }) => partOf<SparseRows>(shards, index),
  effort,
  run({ firsts, counts }, { starts, columns }, { allocate }) {
    const rows = starts.length - 1;
    const [users, items] = [allocate(Uint32Array, rows), allocate(Uint32Array, rows)];
    let kept = 0;
    for (let row = 0; row < rows; row++) {
      let found = 0;
      for (let at = starts[row]; at < starts[row + 1]; at++) {
        const [user, item] = [columns[at] - firsts[0], columns[at] - firsts[1]];
        if (user >= 0 && user < counts[0]) [users[kept], found] = [user, found + 1];
        if (item >= 0 && item < counts[1]) [items[kept], found] = [item, found + 1];
      }
      if (found === 2) kept++;
    }
    return { users: users.subarray(0, kept), items: items.subarray(0, kept) };
  },
});
export type PairsOfRows = MessageOf<typeof pairsOfRows>;

export const pairHandlers = [listIds, numberPairs, pairRows, pairsOfRows];
