/** Shard actors keep the positive examples of a partition, and make the rows of each visit from them. */
import * as v from 'valibot';
import type { SparseRows } from '../../src/formats/rows.js';
import { firstAtLeast, concatenated } from '../../src/kernels/arrays.js';
import { uniform } from '../../src/kernels/random.js';
import type { IndexedTexts } from '../../src/formats/texts.js';
import { Count, handler, partOf, ValueName, type MessageOf } from '../../src/runtime/actor.js';
import { rowsBetween, Spread } from '../shard/deal.js';
import { drawMissing, drawWith } from './samplers.js';

const DRAW_EFFORT_PER_ROW = 512;

/** The examples [from, to) are the shard's own, and [first, beyond) extends those to whole users. */
const Extent = v.object({ first: Count, from: Count, to: Count, beyond: Count });
export type Extent = v.InferOutput<typeof Extent>;

interface Positives {
  extent: Extent;
  users: Uint32Array;
  items: Uint32Array;
}

/** The pairs are sorted by user and then by item. */
export const holdPositives = handler({
  schema: v.object({ type: v.literal('hold-positives'), pairs: Spread, extents: v.array(Extent) }),
  needs({ pairs, extents }, { index }) {
    const { first, beyond } = extents[index];
    return rowsBetween<Omit<Positives, 'extent'>>(pairs, first, beyond, { type: 'pairs', withUsers: true });
  },
  run({ extents }, pieces, { index, allocate }): Positives {
    const [users, items] = (['users', 'items'] as const).map((side) =>
      concatenated(
        Uint32Array,
        pieces.map((piece) => piece[side]),
        allocate,
      ),
    );
    return { extent: extents[index], users, items };
  },
});
export type HoldPositives = MessageOf<typeof holdPositives>;

/**
 * Makes `groups` groups of rows, each a positive example and then `negatives` rows. A negative row's label is its
 * share of its group's weight. Every other label is 0, and rows that are not needed are empty.
 */
export const drawRows = handler({
  schema: v.object({
    type: v.literal('draw-rows'),
    positives: ValueName,
    users: Count,
    items: Count,
    groups: Count,
    negatives: Count,
    sampler: v.nullable(v.string()),
    /** The IDs of the users and of the items. */
    catalogue: ValueName,
    seed: Count,
    visit: Count,
    batches: Count,
  }),
  needs: ({ positives, sampler, catalogue }, { index }) => ({
    positives: partOf<Positives>(positives, index),
    ids: sampler === null ? null : partOf<IndexedTexts[]>(catalogue, 0),
  }),
  effort: ({ sampler, groups, negatives }) =>
    sampler === null ? DRAW_EFFORT_PER_ROW * groups * negatives : Infinity,
  run(message, { positives: { extent, users, items }, ids }, tools) {
    const { groups, negatives, sampler, visit, batches } = message;
    const draw =
      sampler !== null && ids
        ? drawWith(sampler, ids, negatives, tools)
        : drawMissing(message.items, negatives);
    const count = groups * (1 + negatives);
    const labels = tools.allocate(Float64Array, count).fill(0);
    const [starts, columns] = [
      tools.allocate(Uint32Array, count + 1),
      tools.allocate(Uint32Array, 2 * count),
    ];
    let [row, entries] = [0, (starts[0] = 0)];
    const add = (user: number, item: number, label: number) => {
      columns[entries++] = 1 + user;
      columns[entries++] = 1 + message.users + item;
      labels[row] = label;
      starts[++row] = entries;
    };
    const seedFrom = (seed: number, index: number) => Math.floor(uniform(seed, index) * 2 ** 53);
    const visitSeed = seedFrom(message.seed, visit);
    let [exampleSeed, draws] = [0, 0];
    const random = () => uniform(exampleSeed, draws++);

    let example = extent.from + ((visit + batches - (extent.from % batches)) % batches);
    let [holder, had] = [-1, items];
    for (let group = 1; group <= groups; group++, example += batches) {
      if (example < extent.to) {
        const [user, item] = [users[example - extent.first], items[example - extent.first]];
        if (user !== holder) {
          const [from, to] = [user, user + 1].map((each) => firstAtLeast(users, each, 0, users.length));
          [holder, had] = [user, items.subarray(from, to)];
        }
        exampleSeed = seedFrom(visitSeed, example);
        draws = 0;
        const drawn = draw(user, item, had, random);
        const total = drawn.reduce((sum, { weight }) => sum + weight, 0);
        if (total > 0) {
          add(user, item, 0);
          for (const negative of drawn) add(negative.user, negative.item, negative.weight / total);
        }
      }
      while (row < group * (1 + negatives)) starts[++row] = entries;
    }
    const rows: SparseRows = { starts, columns: columns.subarray(0, entries), values: null };
    return { ...rows, labels, summary: { largestIndex: message.users + message.items, sawIndexZero: false } };
  },
});
export type DrawRows = MessageOf<typeof drawRows>;
