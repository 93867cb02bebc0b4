/** A shard actor reads one byte range of the data, and hands its rows on to cells. */
import * as v from 'valibot';
import { typeOf, type ArrayType } from '../src/kernels/typed-arrays.js';
import { changedError, hashOf, quickHashOf } from '../src/formats/input.js';
import { parseLibsvm } from '../src/formats/libsvm.js';
import {
  unpackLabelLists,
  type LabelledRows,
  type RowsSummary,
  type SparseRows,
} from '../src/formats/rows.js';
import { firstAtLeast } from '../src/kernels/arrays.js';
import type { Columns, Reals } from '../src/kernels/kernels.js';
import {
  actorKind,
  answerOf,
  bytesOfSource,
  Count,
  handler,
  partOf,
  ValueName,
  type MessageOf,
  type Need,
  type Tools,
} from '../src/runtime/actor.js';
import { GroupName, rangeIndexOf, rangeOf } from '../src/runtime/group.js';
import { Source } from '../src/runtime/protocol.js';
import { surveyRows } from './generated/rows.js';
import { drawRows, holdPositives } from './ranking/visits.js';
import { tableHandlers } from './tables.js';

const PARSE_EFFORT_PER_BYTE = 6;

type Shard = LabelledRows & { hash: string; weights?: Float64Array | null };
export type ShardSummary = RowsSummary & { hash: string };

const parse = handler({
  schema: v.object({
    type: v.literal('parse'),
    files: v.array(v.object({ name: v.string(), source: Source })),
    /** One for each shard. */
    ranges: v.array(v.tuple([Count, Count, Count])),
    /** What each range held when it was first read. */
    hashes: v.nullable(v.array(v.string())),
    /** Checkpoints of format 1 know their data by the slow hash. */
    hashing: v.picklist(['sha256', 'gmac']),
  }),
  needs({ files, ranges }, { index }) {
    const [file, start, end] = ranges[index];
    return bytesOfSource(files[file].source, start, end);
  },
  effort: (_, bytes) => PARSE_EFFORT_PER_BYTE * bytes,
  run({ files, ranges, hashes, hashing }, text, { index, allocate }): Shard {
    const hash = hashing === 'gmac' ? quickHashOf(text) : hashOf(text);
    if (hashes && hashes[index] !== hash) throw changedError(files[ranges[index][0]].name);
    return { ...parseLibsvm(text, allocate), hash };
  },
});
export type Parse = MessageOf<typeof parse>;

const summarise = handler({
  schema: v.object({ type: v.literal('summarise'), shards: ValueName }),
  needs: ({ shards }, { index }) => partOf<Shard>(shards, index),
  effort: () => 0,
  run: (_, { summary, hash }): ShardSummary => ({ ...summary, hash }),
});
export type Summarise = MessageOf<typeof summarise>;

/** Rows [from, to) of a shard, which lets go of them all after `readers` such messages. */
const someRows = { shards: ValueName, from: Count, to: Count, readers: Count };
const readShard = (
  { shards, readers }: { shards: ValueName; readers: number },
  { index }: { index: number },
) => partOf<Shard>(shards, index, readers);

const labels = handler({
  schema: v.object({ type: v.literal('labels'), ...someRows }),
  needs: readShard,
  effort: () => 0,
  run: ({ from, to }, shard) => shard.labels.slice(from, to),
});

/** Only a table with a column of weights has them. */
const weights = handler({
  schema: v.object({ type: v.literal('weights'), ...someRows }),
  needs: readShard,
  effort: () => 0,
  run: ({ from, to }, shard) => shard.weights?.slice(from, to),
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

/** The entries with indices in [lowest, beyond), which is one of `ways` ranges. */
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
    return {
      starts: starts.map((start) => start - first),
      columns: shard.columns.subarray(first, last),
      values,
    };
  },
});

function cut(rows: SparseRows, lowest: number, beyond: number, { allocate, kernels }: Tools): SparseRows {
  const count = rows.starts.length - 1;
  const [firsts, starts] = [allocate(Uint32Array, count), allocate(Uint32Array, count + 1)];
  starts[0] = 0;
  for (let row = 0; row < count; row++) {
    firsts[row] = firstAtLeast(rows.columns, lowest, rows.starts[row], rows.starts[row + 1]);
    starts[row + 1] =
      starts[row] + firstAtLeast(rows.columns, beyond, firsts[row], rows.starts[row + 1]) - firsts[row];
  }
  const pick = <T extends Columns | Reals>(all: T): T => {
    const picked = allocate(typeOf(all) as ArrayType<T>, starts[count]);
    kernels.copyRuns(all, firsts, starts, picked);
    return picked;
  };
  return { starts, columns: pick(rows.columns), values: rows.values && pick(rows.values) };
}

export const shard = actorKind('shard', [
  parse,
  summarise,
  labels,
  weights,
  labelLists,
  slice,
  holdPositives,
  drawRows,
  surveyRows,
  ...tableHandlers,
]);

/**
 * How the shards' rows are dealt out. They are cut into `partitions` × `batches` equal ranges, and range
 * p × batches + b is example partition p of batch b.
 */
export const Deal = v.object({
  shards: ValueName,
  group: GroupName,
  /** The first row of each shard, then the number of rows. */
  firstRows: v.array(Count),
  partitions: Count,
  batches: Count,
  batch: Count,
  /** The actors that read each range. */
  readers: Count,
});
export type Deal = v.InferOutput<typeof Deal>;

type Request =
  | { type: 'labels' | 'weights' | 'label-lists' }
  | { type: 'slice'; lowest: number; beyond: number; ways: number };

/** Asks each shard that has rows of the partition for its share, in order. */
export function fromShards<T>(deal: Deal, partition: number, request: Request): Need<T>[] {
  const { shards, group, firstRows, batches } = deal;
  const [rows, ranges] = [firstRows[firstRows.length - 1], deal.partitions * batches];
  const [start, end] = rangeOf(rows, ranges, partition * batches + deal.batch);
  const needs: Need<T>[] = [];
  for (let index = 0; firstRows[index] < end; index++) {
    const [first, next] = [firstRows[index], firstRows[index + 1]];
    const [from, to] = [Math.max(start, first) - first, Math.min(end, next) - first];
    if (from >= to) continue;
    const sharers = rangeIndexOf(rows, ranges, next - 1) - rangeIndexOf(rows, ranges, first) + 1;
    const readers = sharers * deal.readers;
    needs.push(answerOf({ group, index }, { ...request, shards, from, to, readers }));
  }
  return needs;
}
