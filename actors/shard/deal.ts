/** How shards hand their rows on. */
import * as v from 'valibot';
import { unpackLabelLists, type LabelledRows, type SparseRows } from '../../src/formats/rows.js';
import { firstAtLeast } from '../../src/kernels/arrays.js';
import type { Columns, Reals } from '../../src/kernels/kernels.js';
import { typeOf, type ArrayType } from '../../src/kernels/typed-arrays.js';
import {
  answerOf,
  Count,
  handler,
  partOf,
  ValueName,
  type Need,
  type Tools,
} from '../../src/runtime/actor.js';
import { GroupName, rangeIndexOf, rangeOf } from '../../src/runtime/group.js';

type Shard = LabelledRows & { weights?: Float64Array | null };

/** Rows [from, to) of a shard, which lets go of them all after `readers` such messages. */
const someRows = { shards: ValueName, from: Count, to: Count, readers: v.optional(Count) };
const readShard = (
  { shards, readers }: { shards: ValueName; readers?: number },
  { index }: { index: number },
) => partOf<Shard>(shards, index, readers);

const labels = handler({
  schema: v.object({ type: v.literal('labels'), ...someRows }),
  needs: readShard,
  effort: () => 0,
  run: ({ from, to }, shard) => shard.labels.subarray(from, to),
});

/** Only a table with a column of them has weights or offsets. */
const numbers = handler({
  schema: v.object({ type: v.literal('numbers'), of: v.picklist(['weights', 'offsets']), ...someRows }),
  needs: readShard,
  effort: () => 0,
  run: ({ of, from, to }, shard) => shard[of]?.subarray(from, to),
});

/** The labels of the rows that have several, or weights. */
const labelLists = handler({
  schema: v.object({ type: v.literal('label-lists'), ...someRows }),
  needs: readShard,
  run: ({ from, to }, { labelLists: packed }) => ({
    rows: to - from,
    lists: unpackLabelLists(packed, from, to),
  }),
});

/** The entries with indices in [lowest, beyond), which is one of `ways` ranges. The starts count from the first. */
const slice = handler({
  schema: v.object({ type: v.literal('slice'), ...someRows, lowest: Count, beyond: Count, ways: Count }),
  needs: readShard,
  effort: ({ ways }, bytes) => (ways === 1 ? 0 : bytes),
  run({ from, to, lowest, beyond }, shard, tools): SparseRows {
    const starts = shard.starts.subarray(from, to + 1);
    const { largestIndex, sawIndexZero } = shard.summary;
    if (lowest > (sawIndexZero ? 0 : 1) || beyond <= largestIndex)
      return cut({ ...shard, starts }, lowest, beyond, tools);
    const [first, last] = [starts[0], starts[to - from]];
    const values = shard.values?.subarray(first, last) ?? null;
    return { starts, columns: shard.columns.subarray(first, last), values };
  },
});

function cut(rows: SparseRows, lowest: number, beyond: number, { allocate, kernels }: Tools): SparseRows {
  const count = rows.starts.length - 1;
  const [firsts, starts] = [allocate(Uint32Array, count), allocate(Uint32Array, count + 1)];
  kernels.findRuns(rows.starts, rows.columns, lowest, beyond, firsts, starts);
  const pick = <T extends Columns | Reals>(all: T): T => {
    const picked = allocate(typeOf(all) as ArrayType<T>, starts[count]);
    kernels.copyRuns(all, firsts, starts, picked);
    return picked;
  };
  return { starts, columns: pick(rows.columns), values: rows.values && pick(rows.values) };
}

export const dealHandlers = [labels, numbers, labelLists, slice];

/** Rows that are spread over shards, in order. */
export const Spread = v.object({
  shards: ValueName,
  group: GroupName,
  /** The first row of each shard, then the number of rows. */
  firstRows: v.array(Count),
});
export type Spread = v.InferOutput<typeof Spread>;

/** The shards that have some of the rows [start, end), and which of their own rows those are. */
export function sharesOf(firstRows: number[], start: number, end: number) {
  const shares: { index: number; from: number; to: number }[] = [];
  for (let index = firstAtLeast(firstRows, start + 1) - 1; firstRows[index] < end; index++) {
    const [first, next] = [firstRows[index], firstRows[index + 1]];
    const [from, to] = [Math.max(start, first) - first, Math.min(end, next) - first];
    if (from < to) shares.push({ index, from, to });
  }
  return shares;
}

/** Asks each shard for its share of the rows [start, end), in order. */
export const rowsBetween = <T>(
  { shards, group, firstRows }: Spread,
  start: number,
  end: number,
  request: { type: string; withUsers?: boolean; typicalWeight?: number },
) =>
  sharesOf(firstRows, start, end).map(({ index, from, to }) =>
    answerOf<T>({ group, index }, { ...request, shards, from, to }),
  );

/**
 * How the shards' rows are dealt out. They are cut into `partitions` × `batches` equal ranges, and range
 * p × batches + b is example partition p of batch b.
 */
export const Deal = v.object({
  ...Spread.entries,
  partitions: Count,
  batches: Count,
  batch: Count,
  /** The actors that read each range. */
  readers: Count,
});
export type Deal = v.InferOutput<typeof Deal>;

type Request =
  | { type: 'labels' | 'label-lists' }
  | { type: 'numbers'; of: 'weights' | 'offsets' }
  | { type: 'slice'; lowest: number; beyond: number; ways: number };

/** Asks each shard that has rows of the partition for its share, in order. */
export function fromShards<T>(deal: Deal, partition: number, request: Request): Need<T>[] {
  const { shards, group, firstRows, batches } = deal;
  const [rows, ranges] = [firstRows[firstRows.length - 1], deal.partitions * batches];
  const [start, end] = rangeOf(rows, ranges, partition * batches + deal.batch);
  return sharesOf(firstRows, start, end).map(({ index, from, to }) => {
    const sharers =
      rangeIndexOf(rows, ranges, firstRows[index + 1] - 1) - rangeIndexOf(rows, ranges, firstRows[index]) + 1;
    return answerOf({ group, index }, { ...request, shards, from, to, readers: sharers * deal.readers });
  });
}
